// The rig's state, its lamps, and the buttons that are always in view.
/** @import { Catalogue, Meters, State } from "./types.js" */
import { protocolIsReady } from "./deck/protocol.js";
import { openTab } from "./deck/tabs.js";
import { button, byId, describe, field, make, say } from "./dom.js";
import { showSource } from "./scope/scope.js";
import { command, listeners } from "./server.js";
import { pretty, sentence } from "./units.js";

// A single clipped sample keeps its lamp lit this long.
const LAMP_MS = 1000;

const LOST =
    "The server does not answer, and this page keeps trying. A run goes on without its page. " +
    "If the server itself has ended, the rig has stopped, with its outputs at their safe levels.";

/** @type {State | undefined} */ let state;
/** @type {Meters} */ let meters = {};
let isOnline = true,
    dismissed = "";

/** @param {State} now */
function doing(now) {
    const run = now.runs.at(-1);
    if (now.isChecking) return "Checking the bench…";
    if (now.state === "running" && now.day) {
        const { name, current, runs } = now.day;
        const sweep = run?.outcome === null ? `sweep ${Math.min((meters.progress?.episodes ?? 0) + 1, run.sweeps)}` : "waiting";
        if (meters.progress?.awaitsTrigger) return `${name}: run ${current} of ${runs}, waiting for the trigger`;
        return current === 0 ? `${name}: starting` : `${name}: run ${current} of ${runs}, ${sweep}`;
    }
    if (now.state === "running" && run) {
        const sweep = `sweep ${Math.min((meters.progress?.episodes ?? 0) + 1, run.sweeps)} of ${run.sweeps}`;
        if (meters.progress?.awaitsTrigger) return `${run.name}: waiting for the trigger of ${sweep}`;
        return `${run.name}: ${run.isEndless ? `recorded ${Math.floor(meters.progress?.time ?? 0)} s` : sweep}`;
    }
    if (now.awaitsTrigger) return "A run awaits its trigger";
    const held = now.held && pretty(now.held);
    if (now.state === "armed") return `Holding ${held}${now.switches["test_pulse.on"] === "true" ? ", with the test pulse" : ""}`;
    if (now.isVirtual) return "Nothing is playing";
    if (now.isGoingSafe) return "Going to the safe levels…";
    return held ? `The outputs are left holding ${held}` : "The outputs are wherever they were left";
}

function draw() {
    const name = isOnline ? state?.state : "offline",
        isRunning = name === "running";
    byId("state").dataset.state = name ?? "offline";
    say(byId("state"), sentence(name ?? "connecting"));
    say(byId("doing"), isOnline && state ? doing(state) : "");
    /** @type {HTMLElement} */ (document.querySelector("main")).inert = !isOnline;

    const cautions = state?.cautions.map((caution) => describe(caution)).join("\n") ?? "";
    const cause = !isOnline ? LOST : state?.fault ? pretty(state.fault) : cautions === dismissed ? "" : cautions;
    say(byId("cause"), cause);
    say(byId("clear"), !state?.fault ? "Dismiss" : state.isVirtual ? "Clear and arm" : "Clear fault");
    byId("banner").hidden = !cause;
    byId("banner").classList.toggle("mild", isOnline && !state?.fault);
    byId("clear").hidden = !isOnline;

    button("arm").disabled = name !== "disarmed";
    button("run").disabled = !(name === "armed" || (name === "disarmed" && state?.isVirtual));
    say(byId("run"), state?.awaitsTrigger ? "Trigger" : `Run ${state?.sequence?.name ?? state?.protocolName ?? ""}`);
    field("rig").disabled = !isOnline || isRunning || !state?.isVirtual;
    byId("abort").hidden = !(isRunning || state?.awaitsTrigger);
    byId("tag").hidden = !isRunning;
    byId("progress").hidden = !isRunning || Boolean(state?.runs.at(-1)?.isEndless);
    byId("progress").setAttribute("value", String(meters.progress?.share ?? 0));

    const [count, thing, meaning] =
        state?.isVirtual === false
            ? [meters.lost ?? 0, "lost sample", "Samples that the link lost or a late tick spoiled. They are left empty."]
            : [
                  meters.progress?.lateTicks ?? 0,
                  "late tick",
                  "Ticks of the last run that began over a period late. The samples are the same.",
              ];
    say(byId("late"), `${count} ${thing}${count === 1 ? "" : "s"}`);
    byId("late").classList.toggle("lit", count > 0);
    byId("late").title = meaning;
}

/** @param {string} id */
function lamp(id) {
    let timer = 0;
    return (/** @type {boolean | undefined} */ isLit) => {
        if (isLit) {
            clearTimeout(timer);
            timer = 0;
            byId(id).classList.add("lit");
        } else {
            timer ||= setTimeout(() => byId(id).classList.remove("lit"), LAMP_MS);
        }
    };
}

/** @param {Catalogue} catalogue */
export function startHeader({ rigs }) {
    field("rig").append(...rigs.map(({ name, summary }) => make("option", { value: name, title: summary }, name)));
    const showRig = () => (field("rig").value = state?.rigName ?? "");
    field("rig").onchange = async () => (await command("rig", { name: field("rig").value })) || showRig();
    button("arm").onclick = async () => (await command("arm")) && showSource("pulse");
    button("abort").onclick = () => command("abort");
    field("tag").onkeydown = async (event) => {
        if (event.key === "Enter" && (await command("tag", { text: field("tag").value }))) field("tag").value = "";
    };
    button("run").onclick = async () => {
        if (state?.awaitsTrigger) await command("trigger");
        else if (state?.sequence) await command("run").then(() => openTab("protocol"));
        else if (!(await protocolIsReady())) openTab("protocol");
        else if (await command("run")) openTab("results");
    };
    button("clear").onclick = async () => {
        if (!state?.fault) dismissed = byId("cause").textContent ?? "";
        else if ((await command("clear")) && state.isVirtual) await command("arm");
        draw();
    };

    const [voltageLamp, currentLamp] = [lamp("clip-voltage"), lamp("clip-current")];
    listeners.meters.push((next) => {
        meters = next;
        voltageLamp(next.clipping?.voltage);
        currentLamp(next.clipping?.current);
        draw();
    });
    listeners.state.push((next) => {
        state = next;
        showRig();
        document.title = `${next.rigName} · HHRig`;
        draw();
    });
    listeners.link.push((isOpen) => {
        isOnline = isOpen;
        draw();
    });
}
