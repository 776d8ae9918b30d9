// The protocol's keys and its table of epochs. They edit the file's own tables, so keys that have no cell here are kept.
import { byId, make } from "../dom.js";
import { words } from "../units.js";

/** @typedef {Record<string, any>} Table */

const TRAIN = { period: "2 ms", width: "1 ms", from: "" };

/** The keys that each shape has beyond a level and a duration, with values to start from. @type {Record<string, Table>} */
const SHAPES = {
    step: {},
    ramp: { from: "" },
    "pulse-train": TRAIN,
    biphasic: TRAIN,
    triangle: { ...TRAIN, width: "" },
    cosine: { period: "2 ms", from: "" },
    sine: { amplitude: "", frequency: "500 Hz" },
    chirp: { amplitude: "", frequency: "10 Hz", end_frequency: "1 kHz" },
    noise: { amplitude: "", bandwidth: "" },
};

// A longer table would take seconds to draw.
const MOST_ROWS = 200;

/**
 * Draws both, and calls back after each edit.
 * @param {Table} protocol
 * @param {() => void} edited
 */
export function drawProtocol(protocol, edited) {
    /** @type {Table[]} */
    const epochs = protocol.epoch ?? [];
    const reshaped = () => {
        drawProtocol(protocol, edited);
        edited();
    };

    /**
     * @param {Table} table
     * @param {string} key
     * @param {string} path The key as the server's messages name it.
     */
    function cell(table, key, path, placeholder = "", after = () => {}) {
        const input = make("input", {
            value: [table[key] ?? ""].flat().join("; "),
            ariaLabel: path,
            placeholder,
            spellcheck: false,
            autocomplete: "off",
        });
        input.oninput = () => {
            const values = input.value
                .split(";")
                .map((value) => value.trim())
                .filter(Boolean);
            if (values.length === 0) delete table[key];
            else table[key] = values.length === 1 ? values[0] : values;
            after();
            edited();
        };
        return input;
    }

    /**
     * @param {string} path
     * @param {string} value
     * @param {string[]} values
     * @param {(value: string) => void} chosen
     */
    function choice(path, value, values, chosen) {
        const options = [...new Set([...values, value])].map((each) =>
            make("option", { value: each, selected: each === value }, words(each)),
        );
        const select = make("select", { ariaLabel: path }, ...options);
        select.onchange = () => {
            chosen(select.value);
            reshaped();
        };
        return select;
    }

    /**
     * @param {Table} epoch
     * @param {number} i
     */
    function rows(epoch, i) {
        const path = `epoch[${i + 1}]`,
            shape = epoch.shape ?? (epoch.samples ? "waveform" : "step");
        const action = (
            /** @type {string} */ sign,
            /** @type {string} */ title,
            /** @type {() => void} */ act,
            disabled = false,
        ) =>
            make(
                "button",
                { className: "quiet", title, ariaLabel: `${title} (${i + 1})`, disabled, onclick: () => (act(), reshaped()) },
                sign,
            );
        const cells = [
            choice(`${path}.shape`, shape, Object.keys(SHAPES), (value) => (epochs[i] = withShape(epoch, value, protocol))),
            ...["level", "level_increment", "duration", "duration_increment"].map((key) => cell(epoch, key, `${path}.${key}`)),
        ];
        const main = make(
            "tr",
            {},
            make("td", {}, String(i + 1)),
            ...cells.map((each) => make("td", {}, each)),
            make(
                "td",
                {},
                action("+", "Add an epoch after this", () =>
                    epochs.splice(i + 1, 0, { level: protocol.holding ?? epoch.level, duration: "5 ms" }),
                ),
                action("↑", "Move up", () => epochs.splice(i - 1, 0, ...epochs.splice(i, 1)), i === 0),
                action("×", "Remove", () => epochs.splice(i, 1), epochs.length === 1),
            ),
        );
        const more = [...Object.keys(SHAPES[shape] ?? {}), ...(epoch.mode ? ["mode"] : [])].map((key) =>
            make("label", {}, words(key), cell(epoch, key, `${path}.${key}`)),
        );
        return more.length === 0
            ? [main]
            : [
                  main,
                  make("tr", {}, make("td"), make("td"), make("td", { colSpan: 4 }, make("div", { className: "row" }, ...more))),
              ];
    }

    const leak = protocol.leak_subtraction ? { pulses: "4", ...protocol.leak_subtraction } : {};
    const keepLeak = () => (leak.pulses ? (protocol.leak_subtraction = leak) : delete protocol.leak_subtraction);
    const top = (/** @type {string} */ key, placeholder = "") =>
        make("label", {}, words(key), cell(protocol, key, key, placeholder));
    const ofSweeps = [
        top("sweeps", "1"),
        top("interval", "none"),
        top("repeats", "1"),
        make(
            "label",
            { title: "Leak subtraction: the number of small pulses" },
            "Leak P/N",
            cell(leak, "pulses", "leak_subtraction.pulses", "off", keepLeak),
        ),
    ];
    byId("protocol-keys").replaceChildren(
        make(
            "label",
            {},
            "Mode",
            choice(
                "mode",
                protocol.mode ?? "voltage-clamp",
                ["voltage-clamp", "current-clamp"],
                (mode) => (protocol.mode = mode),
            ),
        ),
        top("holding", "the rig's"),
        top("sample_rate"),
        ...(protocol.gap_free === "true" ? [top("duration", "until ended")] : ofSweeps),
    );

    const rest = `${epochs.length - MOST_ROWS} more epochs are kept. Save the file to edit them.`;
    byId("epochs").replaceChildren(
        ...epochs.slice(0, MOST_ROWS).flatMap(rows),
        ...(epochs.length > MOST_ROWS ? [make("tr", {}, make("td", { colSpan: 7 }, rest))] : []),
    );
}

/**
 * @param {Table} epoch
 * @param {string} shape
 * @param {Table} protocol
 */
function withShape(epoch, shape, protocol) {
    const keys = ["level", "duration", "conductance", "outputs", ...Object.keys(SHAPES[shape])];
    const kept = Object.entries(epoch).filter(([key]) => key === "mode" || keys.includes(key.replace(/_increment$/, "")));
    const amplitude = (epoch.mode ?? protocol.mode) === "current-clamp" ? "" : "5 mV";
    const usual = Object.entries(SHAPES[shape])
        .map(([key, value]) => [key, key === "amplitude" ? amplitude : value])
        .filter(([, value]) => value);
    return { shape, ...Object.fromEntries([...usual, ...kept]) };
}
