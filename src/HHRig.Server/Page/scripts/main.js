import { startControls } from "./controls/controls.js";
import { startMeters } from "./controls/meters.js";
import { startDrills } from "./deck/drills.js";
import { startExperiments } from "./deck/experiments.js";
import { startProtocol } from "./deck/protocol.js";
import { startRecordings } from "./deck/recordings.js";
import { startSchematic } from "./deck/schematic.js";
import { startSequence } from "./deck/sequence.js";
import { startTabs } from "./deck/tabs.js";
import { button, byId, toast } from "./dom.js";
import { startHeader } from "./header.js";
import { startScope } from "./scope/scope.js";
import { command, connect, get } from "./server.js";
import { startTheme } from "./theme.js";

// Stopping is wired first, so that it works whatever else fails.
button("stop").onclick = () => command("stop");
document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") command("stop");
});
byId("toast").onclick = () => toast("");

// The token is in a cookie by now, and need not stand on a projector.
history.replaceState(null, "", location.pathname);
startTheme();
startTabs();

// A canvas does not wait for its font.
const [catalogue] = await Promise.all([get("catalogue"), document.fonts.load("1rem Inter")]);
startHeader(catalogue);
startScope();
startSchematic();
startControls();
startMeters();
startProtocol(catalogue);
startSequence();
startRecordings();
startExperiments(catalogue);
startDrills();
connect();
