// The protocol editor. A draft that is sound becomes the rig's protocol at once, for every page.
/** @import { Catalogue, Problem } from "../types.js" */
/** @import { Table } from "./epochs.js" */
import { button, byId, colour, describe, field, make, say, toast, whenChanged } from "../dom.js";
import { extent, padded, Plot } from "../plot.js";
import { command, complain, download, get, listeners, post, Refusal } from "../server.js";
import { show } from "../units.js";
import { drawProtocol } from "./epochs.js";

const TYPING_MS = 250,
    KNOB_MS = 400;

const preview = new Plot(byId("preview"));
/** @type {{ name: string, version: number, tables: Table }} */
let draft = { name: "", version: NaN, tables: {} };
/** @type {Problem[]} */ let errors = [];
/** @type {Problem[]} What an imported file could not carry over. */ let notes = [];
/** @type {Catalogue["protocols"]} */ let presets = [];
let loadedVersion = NaN,
    isEdited = false,
    typingTimer = 0,
    knobTimer = 0;
let checking = new AbortController();

// Loads and saves go one at a time, in order.
let turn = Promise.resolve();
const inTurn = (/** @type {() => Promise<void>} */ work) => (turn = turn.then(work).catch(complain));

/** Sends what has been typed, and says whether the rig now has it. */
export async function protocolIsReady() {
    await inTurn(send);
    if (errors.length > 0) toast(`The protocol in the editor has a mistake. ${describe(errors[0])}`);
    return errors.length === 0;
}

function edited() {
    isEdited = true;
    clearTimeout(typingTimer);
    typingTimer = setTimeout(() => inTurn(send), TYPING_MS);
}

async function send() {
    if (!isEdited) return;
    isEdited = false;
    checking.abort();
    try {
        ({ version: draft.version } = await post("protocol", draft));
        errors = [];
        check();
    } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        list((errors = error.problems), "error");
    }
}

/** Takes the rig's protocol, if another page or a script has changed it. */
async function follow(force = false) {
    if (!force && (isEdited || loadedVersion === draft.version)) return;
    const loaded = await get("protocol");
    if (!force && (isEdited || loaded.version === draft.version)) return;
    [draft, errors, notes, isEdited] = [loaded, [], [], false];
    const names = [...new Set([draft.name, ...presets.map((preset) => preset.name)])].sort();
    field("presets").replaceChildren(
        ...names.map((name) => make("option", { value: name, selected: name === draft.name }, name)),
    );
    say(byId("comment"), (byId("comment").title = loaded.comment));
    drawProtocol(draft.tables, edited);
    check();
}

/** Draws the preview, and then rehearses the protocol as `hhrig check` does. */
export async function check() {
    checking.abort();
    if (byId("protocol").hidden || errors.length > 0) return;
    const { signal } = (checking = new AbortController());
    try {
        /** @type {{ step: number, unit: string, duration: number, sweeps: (number | null)[][] }} */
        const { step, unit, duration, sweeps } = await get("protocol/preview", signal);
        const x = sweeps[0].map((_, i) => (i >> 1) * step);
        const lines = sweeps.map((values, i) => ({
            values,
            colour: colour("command"),
            alpha: 0.45 + (0.55 * (i + 1)) / sweeps.length,
            width: 1.3,
        }));
        preview.draw({
            x,
            lines,
            xRange: [0, x[x.length - 1]],
            yRange: padded(extent(lines), unit === "V" ? 0.01 : 1e-9),
            xUnit: "s",
            yUnit: unit,
        });

        const warnings = [...notes, ...(await get("protocol/check", signal)).warnings];
        list(warnings, "warning");
        if (warnings.length === 0)
            byId("findings").append(make("li", { className: "fine" }, `No warnings. It takes ${show(duration, "s")}.`));
    } catch (error) {
        if (error instanceof Refusal) list(error.problems, "error");
        else complain(error);
    }
}

/**
 * @param {Problem[]} problems
 * @param {"error" | "warning"} kind
 */
function list(problems, kind) {
    byId("findings").replaceChildren(...problems.map((problem) => make("li", { className: kind }, describe(problem))));
    for (const input of byId("protocol").querySelectorAll("input"))
        input.ariaInvalid = String(kind === "error" && problems.some((problem) => problem.key === input.ariaLabel));
}

/** @param {File[]} files One protocol, or a sequence with the protocols that it names. */
async function upload(files) {
    const send = (/** @type {File} */ file, query = "") =>
        post(`protocol/upload?name=${encodeURIComponent(file.name)}${query}`, file);
    const chosen = files.length === 1 ? files : [];
    for (const file of files.length === 1 ? [] : files) if ((await send(file, "&store")).isSequence) chosen.push(file);
    if (chosen.length !== 1) return toast("Choose one protocol, or one sequence together with the protocols that it names.");
    const imported = await send(chosen[0]);
    await follow(true);
    notes = imported.notes;
}

/** @param {Catalogue} catalogue */
export function startProtocol(catalogue) {
    presets = catalogue.protocols;
    field("presets").onchange = () => {
        const name = field("presets").value;
        inTurn(async () => {
            await command("protocol/preset", { name });
            await follow(true);
        });
    };
    button("open").onclick = () => field("file").click();
    field("file").onchange = () => {
        const files = [...(field("file").files ?? [])];
        if (files.length > 0) inTurn(() => upload(files).finally(() => (field("file").value = "")));
    };
    button("save").onclick = async () => (await protocolIsReady()) && download("protocol.toml");
    document.addEventListener("theme", check);

    const onVersion = whenChanged((/** @type {number} */ version) => {
        loadedVersion = version;
        inTurn(follow);
    });
    const onKnobs = whenChanged(() => {
        clearTimeout(knobTimer);
        knobTimer = setTimeout(check, KNOB_MS);
    });
    listeners.state.push((state) => {
        onVersion(state.protocolVersion);
        onKnobs([state.knobs, state.switches]);
    });
}
