"""The one Processing algorithm, which takes the shape of each tool."""

from __future__ import annotations

import html
import re
import shutil
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from . import engine, files, groups
from .catalog import ICON, Tool
from .errors import Problem
from .parameters import CHECK, OUTPUT, definitions, is_main, sweep_help
from .request import Request, plain_file, request_of
from .result import Result


class ToolAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, tool: Tool) -> None:
        super().__init__()
        self.tool = tool

    def createInstance(self) -> ToolAlgorithm:
        return ToolAlgorithm(self.tool)

    def name(self) -> str:
        return self.tool.name

    def displayName(self) -> str:
        return self.tool.title

    def shortDescription(self) -> str:
        return self.tool.question

    def icon(self) -> Any:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def shortHelpString(self) -> str:
        tool = self.tool
        fields = {tool.label(o): o.help for o in tool.options.values() if is_main(o)}
        parts = [
            f"<b>{html.escape(label)}</b><br>{html.escape(text)}"
            for label, text in {**fields, "Sweep": sweep_help(tool)}.items()
        ]
        return "\n".join([html.escape(tool.question), *parts])

    def initAlgorithm(self, _configuration: Any = None) -> None:
        for parameter in definitions(self.tool):
            self.addParameter(parameter)
        for name, label in _chained(self.tool).items():
            self.addOutput(QgsProcessingOutputVectorLayer(name, label))
        self.addOutput(QgsProcessingOutputString("status", "Status, if there is one run"))
        self.addOutput(QgsProcessingOutputNumber("objective", "Objective, if there is one run"))
        self.addOutput(QgsProcessingOutputNumber("gap", "Gap, if there is one run"))

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        from .dialog import dialog_for

        return dialog_for(self, parent)

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """The engine has the last word on files and on "planar", which QGIS may not know."""
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name())
            reads = definition.type() in ("source", "raster") and plain_file(value, context)
            planar = definition.type() == "crs" and value == "planar"
            if definition.type() == "field" and value:
                continue
            if not (reads or planar or definition.checkValueIsAcceptable(value, context)):
                wrong = "is missing" if value is None else f"cannot be {value}"
                return False, f"{definition.description()} ({definition.name()}) {wrong}."
        return True, ""

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, _feedback: Any) -> bool:
        """In QGIS's main thread, where the project may be touched."""
        asked = self.parameterAsOutputLayer(parameters, OUTPUT, context)
        to_load = context.layersToLoadOnCompletion()
        self._loading = to_load.pop(asked, None)  # put back once there is something to load
        context.setLayersToLoadOnCompletion(to_load)
        self._asked = Path(asked).absolute()
        self._loaded = groups.loaded_files(context.project())
        if files.is_temporary(self._asked) and self._asked.stem == OUTPUT:  # it names the group
            taken = {file.name for file in self._loaded}
            names = files.names_like(self._asked.with_name(self.tool.name), ".gpkg")
            self._asked = next(file for file in names if file.name not in taken)
        engine.require_ready()
        self._request: Request = request_of(self, parameters, context)
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        try:
            if self.parameterAsBoolean(parameters, CHECK, context):
                folder = files.temporary_folder()
                study = self._request.on_disk(folder, feedback).write(folder / "study.toml")
                _show(engine.check(study, feedback), feedback)
                return {}
            result, study = self._run(feedback)
        except Problem as problem:
            raise Problem(self._request.explained(str(problem))) from None
        finally:
            del self._request  # its sources hold layers open
        if self._loading is not None:
            self._loading.layerTypeHint = QgsProcessingUtils.LayerHint.Vector
            self._loading.setPostProcessor(_AsGroup(result, study))
            context.addLayerToLoadOnCompletion(str(result.path), self._loading)
        written = *result.meta["layers"], *result.meta["tables"]
        outputs = {name: result.uri(name) for name in _chained(self.tool) if name in written}
        if len(result.runs) == 1:
            outputs.update({key: result.runs[0][key] for key in ("status", "objective", "gap")})
        return {OUTPUT: str(result.path), **outputs}

    def _run(self, feedback: Any) -> tuple[Result, Path]:
        out = self._asked
        if out.resolve() in self._loaded:
            out = files.unused(out.with_suffix(""), out.suffix)
            feedback.pushWarning(f"{self._asked.name} is on the map, so the result is {out.name}.")
        folder = files.new_folder(out.with_name(f"{out.stem}-inputs"))
        try:
            study = self._request.on_disk(folder, feedback).write(folder / "study.toml")
            path, summary = engine.run(study, out, feedback)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        result = Result.read(path)
        _show(summary.partition("\nWarnings\n")[0], feedback)
        for warning in result.meta["warnings"]:
            feedback.pushWarning(warning)
        return result, study


class _AsGroup(QgsProcessingLayerPostProcessorInterface):
    """Processing loads one layer of the GeoPackage. This puts the whole result in its place."""

    alive: ClassVar[list[_AsGroup]] = []  # Processing keeps no Python reference

    def __init__(self, result: Result, study: Path) -> None:
        super().__init__()
        self.result, self.study = result, study
        self.alive.append(self)

    def postProcessLayer(self, layer: Any, context: Any, _feedback: Any) -> None:
        project = layer.project() or context.project()
        project.removeMapLayer(layer.id())
        groups.add(project, self.result, self.study)


def _chained(tool: Tool) -> dict[str, str]:
    """The parts of a result that a model can pass on."""
    sites = {"sites": "Sites of the plan"} if tool.tables("sites") else {}
    matrix = {"matrix": "Travel matrix"} if tool.name == "matrix" else {}
    return {**sites, "demand": "Demand, with its figures", **matrix}


def _show(text: str, feedback: Any) -> None:
    """Text that holds tables, so that its spaces count. The log wraps a list's items itself."""
    text = re.sub(r"(?m)^- .*(\n  \S.*)+", lambda item: item[0].replace("\n  ", " "), text)
    if hasattr(feedback, "pushFormattedMessage"):  # since QGIS 3.36
        feedback.pushFormattedMessage(f"<pre>{html.escape(text)}</pre>", text)
    else:
        feedback.pushConsoleInfo(text.replace("  ", "\N{NO-BREAK SPACE}" * 2))
