"""Run by QGIS's own Python: prints how each map layer of a GeoPackage is drawn, as JSON."""

import json
import os
import sys

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis import core


def colours_by_feature(layer):
    context, renderer, colours = core.QgsRenderContext(), layer.renderer().clone(), []
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        symbol = renderer.symbolForFeature(feature, context)
        potential = feature["potential"] if "potential" in layer.fields().names() else None
        colours.append([potential, symbol.color().name() if symbol and feature.hasGeometry() else None])
    renderer.stopRender(context)
    return colours


def first_symbol(layer):
    return layer.renderer().symbols(core.QgsRenderContext())[0].clone()


def widths_by_feature(layer):
    context = core.QgsExpressionContext(core.QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    symbol, widths = first_symbol(layer), []
    width = symbol.symbolLayer(0).dataDefinedProperties().property(core.QgsSymbolLayer.PropertyStrokeWidth)
    for feature in layer.getFeatures():
        context.setFeature(feature)
        widths.append(width.valueAsDouble(context, 0)[0])
    return widths


application = core.QgsApplication([], False)
application.initQgis()
found = {}
for part in core.QgsProviderRegistry.instance().querySublayers(sys.argv[1]):
    layer = core.QgsVectorLayer(part.uri(), part.name(), "ogr")
    if layer.isSpatial():
        found[part.name()] = {
            "crs": layer.crs().authid(),
            "labelled": layer.labelsEnabled(),
            "aliases": layer.attributeAliases(),
            "parts": [part.layerType() for symbol in [first_symbol(layer)] for part in symbol.symbolLayers()],
            "widths": widths_by_feature(layer),
            "colours": colours_by_feature(layer),
        }
print(json.dumps(found), flush=True)
os._exit(0)  # QGIS can crash while Python shuts down
