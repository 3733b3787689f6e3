"""Find the file to read: on disk, or inside a zip."""

import hashlib
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from tempfile import mkdtemp

from geoems.errors import InputError, some, suggest

MAX_UNPACKED_BYTES = 8 * 2**30
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def require_file(path: Path, label: str) -> None:
    """Refuse a path that cannot be read. A folder is fine if it is a file geodatabase."""
    if path.suffix.lower() == ".gdb" and path.is_dir():
        return
    if path.is_dir():
        raise InputError(f"{label}: {path} is a folder. Give the path of one file in it.")
    if not path.is_file():
        beside = [other.name for other in path.parent.glob("*")]
        hint = suggest(path.name, beside) if beside else "Check the path."
        raise InputError(f"{label}: there is no file {path}. {hint}")
    try:
        with path.open("rb") as file:
            if not file.read(1):
                raise InputError(f"{label}: the file is empty. Save or download it again.")
    except OSError as error:
        raise InputError(
            f"{label}: the file cannot be opened ({error.strerror}). Close any program that "
            "holds it, and check that you may read it."
        ) from None


def checksums(path: Path) -> dict[str, str]:
    """The SHA-256 of the file, or of each part of a shapefile or folder."""
    parts = sorted(path.iterdir()) if path.is_dir() else [path]
    if path.suffix.lower() == ".shp":
        parts = [part for suffix in _SHAPEFILE_PARTS if (part := sibling(path, suffix))]
    return {str(part): _sha256(part) for part in parts if part.is_file()}


def checksum_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def sibling(path: Path, suffix: str) -> Path | None:
    """The file of the same name with this suffix, in either letter case."""
    candidates = path.with_suffix(suffix), path.with_suffix(suffix.upper())
    return next((candidate for candidate in candidates if candidate.exists()), None)


def unzipped(
    path: Path, suffixes: Collection[str], layer: str | None, scratch: Path, label: str
) -> tuple[Path, str | None]:
    """The one file of a readable kind in a zip, and `layer` unless it served to choose the file."""
    if path.suffix.lower() != ".zip":
        return path, layer
    try:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if not m.is_dir() and not _is_litter(m)]
            names = [Path(member.filename) for member in members]
            chosen, layer = _choose(names, suffixes, layer, label)
            parts = [
                member
                for member, name in zip(members, names, strict=True)
                if name.parent == chosen.parent and name.name.startswith(chosen.stem + ".")
            ]
            if (size := sum(part.file_size for part in parts)) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{label}: the zip unpacks to {size / 2**30:.0f} GB, past the limit of "
                    f"{MAX_UNPACKED_BYTES // 2**30} GB. Unzip it yourself, or clip the data."
                )
            folder = mkdtemp(dir=scratch)
            written = {Path(part.filename): Path(archive.extract(part, folder)) for part in parts}
            return written[chosen], layer
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
        raise InputError(
            f"{label}: the zip cannot be unpacked ({error}). Unzip it yourself, or fetch it again."
        ) from None


def _choose(
    names: list[Path], suffixes: Collection[str], layer: str | None, label: str
) -> tuple[Path, str | None]:
    readable = [name for name in names if name.suffix.lower() in suffixes]
    if named := [name for name in readable if layer in (name.as_posix(), name.name, name.stem)]:
        readable, layer = named, None
    readable = [name for name in readable if name.suffix.lower() != ".txt"] or readable
    if not readable:
        raise InputError(
            f"{label}: the zip holds no file of a kind that can be read here, only "
            f"{some(names) or 'folders'}. It needs one of: {', '.join(sorted(suffixes))}."
        )
    if len(readable) > 1:
        raise InputError(
            f"{label}: the zip holds several files. Set layer to one of: {some(readable, 30)}."
        )
    return readable[0], layer


def _is_litter(member: zipfile.ZipInfo) -> bool:
    return "__MACOSX" in member.filename or Path(member.filename).name.startswith(".")


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
