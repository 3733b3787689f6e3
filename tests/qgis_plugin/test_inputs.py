"""The engine gets what QGIS shows."""

import processing
import pytest
from desktop import add_raster, project, study_of
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)


@pytest.fixture
def hospitals(korea, folder):
    """A layer of a GeoPackage."""
    saved = {"INPUT": korea["centres"], "OUTPUT": str(folder / "own.gpkg"), "LAYER_NAME": "병원"}
    processing.run("native:savefeatures", saved)
    return project.addMapLayer(QgsVectorLayer(f"{folder}/own.gpkg|layername=병원", "Hospitals"))


@pytest.fixture
def given(korea, folder):
    """The layer that the engine would read as its centres."""

    def given(centres, **more):
        table = study_of({**korea, "centres": centres, **more}, folder)["centres"]
        return QgsVectorLayer(
            f"{folder / table['path']}|layername={table.get('layer', 'features')}"
        )

    return given


def names(layer):
    return [feature["name"] for feature in layer.getFeatures()]


def test_a_plain_file_is_read_in_place(hospitals, korea, folder):
    study = study_of({**korea, "centres": hospitals}, folder)
    assert study["centres"] == {
        "path": "own.gpkg",
        "layer": "병원",
        "capacity_per_day": "patients_a_day",
    }
    assert study["demand"]["path"] == "population.tif"


def test_selected_features(hospitals, given):
    selection = QgsProcessingFeatureSourceDefinition(hospitals.id(), True)
    with pytest.raises(QgsProcessingException, match="No feature of the layer 'Hospitals'"):
        given(selection)
    hospitals.selectByExpression("name LIKE 'Busan%'")
    assert sorted(names(given(selection))) == [n for n in names(hospitals) if "Busan" in n]


def test_a_layers_filter(hospitals, given):
    hospitals.setSubsetString("centre_today")
    assert names(given(hospitals)) == names(hospitals)
    assert 0 < len(names(hospitals)) < 28


def test_unsaved_edits(hospitals, given):
    hospitals.startEditing()
    hospitals.deleteFeature(2)
    hospitals.changeAttributeValue(1, hospitals.fields().indexOf("name"), "새 병원")
    hospitals.changeGeometry(1, QgsGeometry.fromWkt("POINT (128 36)"))
    copy = given(hospitals)
    moved = {site["name"]: site.geometry().asWkt() for site in copy.getFeatures()}
    assert (len(moved), moved["새 병원"]) == (27, "Point (128 36)")
    hospitals.rollBack()


def test_joined_fields_and_a_crs_that_the_user_has_set(hospitals, korea, given):
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(korea["centres"])
    join.setJoinFieldName("name")
    join.setTargetFieldName("name")
    join.setPrefix("csv_")
    hospitals.addJoin(join)
    assert next(given(hospitals).getFeatures())["csv_patients_a_day"] == 45
    hospitals.removeJoin(korea["centres"].id())
    hospitals.setCrs(QgsCoordinateReferenceSystem("EPSG:4162"))
    assert given(hospitals).crs().authid() == "EPSG:4162"


def test_the_row_id_of_a_geopackage_can_be_used_as_a_field(hospitals, given):
    copy = given(hospitals, **{"centres.required": '"fid" < 3'})
    assert copy.dataProvider().pkAttributeIndexes() != [copy.fields().indexOf("fid")]
    assert [site["fid"] for site in copy.getFeatures()] == list(range(1, 29))


def test_a_memory_layer_with_a_repeated_fid_and_an_invalid_polygon(given):
    layer = QgsVectorLayer(
        "Polygon?crs=EPSG:4326&field=fid:text&field=geom:text", "a/b: c", "memory"
    )
    for shape in "0 0, 1 1, 1 0, 0 1, 0 0", "0 0, 1 0, 1 1, 0 0":
        feature = QgsFeature(layer.fields())
        feature.setAttributes(["007", "kept"])
        feature.setGeometry(QgsGeometry.fromWkt(f"POLYGON (({shape}))"))
        layer.dataProvider().addFeature(feature)
    assert [(f["fid"], f["geom"]) for f in given(layer).getFeatures()] == [("007", "kept")] * 2


def test_a_csv_layer_with_no_geometry(folder, given):
    uri = f"{(folder / 'hospitals.csv').as_uri()}?geomType=none"
    copy = given(project.addMapLayer(QgsVectorLayer(uri, "Table", "delimitedtext")))
    assert (copy.isSpatial(), copy.featureCount()) == (False, 28)
    assert next(copy.getFeatures())["lon"] == 127.044


def pixels(path):
    """The total of the pixels that hold data, and their number."""
    with gdal.Open(str(path)) as raster:
        band = raster.GetRasterBand(1)
        values = band.ReadAsArray()[band.GetMaskBand().ReadAsArray() > 0]
    return pytest.approx(float(values.astype(float).sum())), values.size


def test_a_raster_that_the_engine_cannot_read_is_copied_whole(korea, folder):
    gdal.Translate(str(folder / "people.vrt"), str(folder / "population.tif"))
    study = study_of({**korea, "demand.raster": add_raster(folder / "people.vrt")}, folder)
    assert study["demand"]["path"] == "people.tif"
    assert pixels(folder / "people.tif") == pixels(folder / "population.tif")


def test_values_that_the_user_has_marked_as_no_data_are_left_out(korea, folder):
    with gdal.Translate(
        str(folder / "codes.tif"), str(folder / "population.tif"), noData="none"
    ) as raster:
        band = raster.GetRasterBand(1)
        values = band.ReadAsArray() * 0 + 2
        values[0, :7] = 99
        band.WriteArray(values)
    layer = add_raster(folder / "codes.tif")
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(99, 99)])
    study = study_of({**korea, "demand.raster": layer}, folder)
    assert pixels(folder / study["demand"]["path"]) == (2 * (values.size - 7), values.size - 7)


def test_a_tiled_map_is_refused(korea, folder):
    tiles = QgsRasterLayer(f"type=xyz&url={folder.as_uri()}/{{z}}/{{x}}/{{y}}.png", "Map", "wms")
    with pytest.raises(QgsProcessingException, match="'Map' is a web map"):
        study_of({**korea, "demand.raster": tiles}, folder)


def test_the_same_features_are_copied_to_the_same_bytes(korea, folder):
    """Resuming and comparing know an input by its checksum. Timing shows in few copies."""
    copies = {folder / study_of(korea, folder)["centres"]["path"] for _ in range(100)}
    assert len(copies) == 100
    assert len({copy.read_bytes() for copy in copies}) == 1
