const PREFIXES = ["f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];

// The units that take no prefix.
const PLAIN = new Set(["", "%", "°"]);

/**
 * The unit in which an extra wire's samples come. One that is no SI unit, such as mmHg, is never given a prefix.
 * @param {string} unit As a recording has it.
 */
export function wireUnit(unit) {
    if (/^[fpnum]?[VAS]$/.test(unit)) return unit.slice(-1);
    const shown = unit === "degC" ? "°C" : unit;
    if (!/^(s|Hz|[FMm])$/.test(unit)) PLAIN.add(shown);
    return shown;
}

/**
 * The server's plain units as they are printed. It reads them back in this form too.
 * @param {string} text
 */
export const pretty = (text) =>
    text
        .replace(/(\d [kMGT]?)ohm/g, "$1Ω")
        .replace(/(\d )u(?=[sSAVFmM]\b|m2|V\/)/g, "$1µ")
        .replace(/(\d )degC/g, "$1°C")
        .replace(/(\d [cµm]m)2\b/g, "$1²")
        .replace(/\/sqrt\(Hz\)/g, "/√Hz")
        .replace(/(^|[\s(])-(?=\d)/g, "$1−");

/**
 * With a capital letter, unless it begins with a channel's name, such as ao0.
 * @param {string} text
 */
export const sentence = (text) => (/^[ad][io]\d/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1));

/** @param {string} name A key or a preset's name. */
export const words = (name) => sentence(name.replace(/[-_.]/g, " "));

/**
 * The prefix that puts a value between 1 and 999.
 * @param {number} size
 */
export function prefixFor(size) {
    const thousands = size ? Math.max(-5, Math.min(4, Math.floor(Math.log10(Math.abs(size)) / 3 + 1e-9))) : 0;
    return { prefix: PREFIXES[thousands + 5], scale: 1000 ** thousands };
}

/**
 * Three significant digits and a unit, or a dash.
 * @param {number | null | undefined} value
 * @param {string} unit
 * @returns {[string, string]}
 */
export function parts(value, unit) {
    if (value === null || value === undefined || !Number.isFinite(value)) return ["–", ""];
    if (unit === "mM") return parts(value / 1000, "M");
    const rounded = Math.abs(value) < 1e-16 ? 0 : Number(value.toPrecision(3));
    const isPlain = PLAIN.has(unit);
    const { prefix, scale } = isPlain ? prefixFor(1) : prefixFor(unit === "V" && Math.abs(rounded) < 1e-6 ? 1e-3 : rounded);
    const number = rounded / scale;
    const decimals = Math.abs(number) >= 99.95 || number === 0 ? 0 : Math.abs(number) >= 9.995 ? 1 : unit === "" ? 3 : 2;
    return [number.toFixed(decimals).replace("-", "−"), prefix + unit];
}

/**
 * @param {number | null | undefined} value
 * @param {string} unit
 */
export const show = (value, unit) => parts(value, unit).join(" ").trim();

/**
 * An axis's ticks, all with one prefix.
 * @param {number[]} ticks
 * @param {string} unit
 */
export function tickLabels(ticks, unit) {
    if (unit === "mM") [ticks, unit] = [ticks.map((tick) => tick / 1000), "M"];
    const { prefix, scale } = prefixFor(PLAIN.has(unit) ? 1 : Math.max(...ticks.map(Math.abs)));
    return ticks.map((tick) => `${Number((tick / scale).toFixed(6))} ${prefix}${unit}`.trim().replace("-", "−"));
}
