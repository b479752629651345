"""Run by QGIS's own Python: runs a Processing script with each set of parameters, and prints what came of
it."""

import json
import os
import sys

os.environ["QT_QPA_PLATFORM"] = "offscreen"
sys.path.append("/usr/share/qgis/python/plugins")

from qgis import core

application = core.QgsApplication([], True)
application.initQgis()

from processing.gui.Postprocessing import handleAlgorithmResults  # noqa: E402
from processing.script.ScriptUtils import loadAlgorithm  # noqa: E402

outcomes, project = [], core.QgsProject.instance()
for parameters in json.loads(sys.argv[2]):
    algorithm, context, feedback = (
        loadAlgorithm("dwsm_processing", sys.argv[1]).create(),
        core.QgsProcessingContext(),
        core.QgsProcessingFeedback(),
    )
    context.setProject(project)
    _, is_done = algorithm.run(parameters, context, feedback)
    handleAlgorithmResults(algorithm, context, feedback, False)
    layers = {layer.name(): layer.renderer().type() for layer in project.mapLayers().values()}
    outcomes.append({"done": is_done, "log": feedback.textLog(), "layers": layers})
    project.removeAllMapLayers()
print(json.dumps(outcomes), flush=True)
os._exit(0)  # QGIS can crash while Python shuts down
