// What the server sends. All numbers are SI.

/** @typedef {{ message: string, key: string | null, file: string | null, line: number | null }} Problem */

/**
 * @typedef {object} Knob
 * @property {string} key
 * @property {number | null} value Null for off.
 * @property {string} text
 * @property {number | null} least
 * @property {number | null} most
 * @property {string} unit
 * @property {number} scale The SI value of one unit.
 * @property {number | null} usual Its value when the rig was loaded.
 * @property {number} example A typical size for its dimension.
 */

/**
 * @typedef {object} Run
 * @property {number} number
 * @property {string} name
 * @property {string} started
 * @property {"completed" | "stopped" | "faulted" | null} outcome
 * @property {number} sweeps
 * @property {boolean} isEndless Whether it is gap-free, and goes on until it is ended.
 * @property {boolean} hasRaw
 * @property {{ ticks: number, worstUs: number, p999Us: number } | null} timing
 * @property {Problem[]} warnings
 */

/**
 * @typedef {object} Sequence One that is loaded.
 * @property {string} name
 * @property {number} from The first run that is recorded.
 * @property {number} runs
 * @property {string} duration
 * @property {{ first: number, last: number, runs: string, starts: string, protocol: string, sweeps: number,
 *   sets: string }[]} rows
 * @property {Problem[]} warnings
 */

/**
 * @typedef {object} Reading A membrane test between sweeps. What it could not measure is null.
 * @property {number | null} accessResistance
 * @property {number | null} membraneResistance
 * @property {number | null} capacitance
 * @property {number | null} holdingCurrent
 * @property {string} note
 */

/**
 * @typedef {object} Day A sequence that is playing, or was the last thing played.
 * @property {string} name
 * @property {number} runs
 * @property {number} current The run that is waiting or playing; 0 before the first.
 * @property {string} announcement
 * @property {"completed" | "stopped" | "faulted" | null} outcome
 * @property {number | null} nextRun The run to go on from, if it ended early.
 * @property {boolean} hasRuns
 * @property {Reading | null} reading
 * @property {Problem[]} warnings
 */

/**
 * @typedef {object} Drill
 * @property {number} seed
 * @property {"hidden" | "told" | "mended"} stage
 * @property {{ name: string, remedy: string, isTried: boolean }[]} remedies
 * @property {{ title: string, signs: string, remedy: string, scheduled: string } | null} answer
 */

/**
 * @typedef {object} State
 * @property {"disarmed" | "armed" | "running" | "faulted"} state
 * @property {string | null} fault
 * @property {Problem[]} cautions What was found about a real bench as it was armed.
 * @property {boolean} isChecking Whether a real bench is being checked before it plays.
 * @property {boolean} isGoingSafe Whether a real bench has been stopped, and has yet to answer.
 * @property {string | null} held The level that is really held between runs, if that is known.
 * @property {boolean} awaitsTrigger
 * @property {boolean} isVirtual
 * @property {string} rigName
 * @property {string} membrane
 * @property {string | null} device
 * @property {string[]} real The parts that are on the bench.
 * @property {Knob[]} knobs
 * @property {Record<string, string>} switches
 * @property {string} protocolName
 * @property {number} protocolVersion
 * @property {Sequence | null} sequence
 * @property {Day | null} day
 * @property {Run[]} runs
 * @property {boolean} isFrozen
 * @property {Drill | null} drill
 */

/**
 * @typedef {object} Pulse
 * @property {number | null} noise
 * @property {number | null} accessResistance
 * @property {number | null} membraneResistance
 * @property {number | null} capacitance
 * @property {string} method
 */

/**
 * @typedef {object} Loop
 * @property {"none" | "steady" | "rings" | "oscillates"} verdict
 * @property {number | null} phaseMargin
 * @property {number | null} settlingTime
 * @property {number | null} overshoot
 * @property {Problem | null} advice
 * @property {boolean} isTooFastToSee Whether the filter or the sampling hides its ringing.
 * @property {string | null} note
 */

/**
 * @typedef {object} Curve
 * @property {number} run
 * @property {boolean} isCurrent
 * @property {{ command: number, peak: number | null, extreme: number | null, end: number | null }[]} points
 */

/**
 * @typedef {object} Meters
 * @property {Pulse | null} [pulse]
 * @property {Loop | null} [loop]
 * @property {number | null} [voltage]
 * @property {number | null} [current]
 * @property {number | null} [trueVoltage]
 * @property {{ voltage: boolean, current: boolean }} [clipping]
 * @property {{ share: number, episodes: number, lateTicks: number, time: number, awaitsTrigger: boolean } | null} [progress]
 * @property {number | null} [lost] Samples that a real device lost in what is playing.
 * @property {Curve | null} [curve]
 * @property {string} [failure] Why there are no figures.
 */

/** @typedef {"pulse" | "run" | "roll"} Source */

/** @typedef {{ source: Source, columns: number, overlay: boolean, truth: boolean, from?: number, to?: number }} View */

/**
 * @typedef {object} Frame
 * @property {Source} source
 * @property {number} from
 * @property {number} to
 * @property {number} first The time of the first column.
 * @property {number} step
 * @property {number} columns
 * @property {{ name: string, unit: string, wire?: "analog" | "digital" | null }[]} channels
 * @property {{ kind: "live" | "past" | "frozen", sweep: number, was: number }[]} traces The live one is last.
 * @property {(trace: number, channel: number) => Float32Array} values Each column's least and most, in either order.
 */

/** @typedef {{ name: string, summary: string }} Entry */

/** @typedef {{ rigs: Entry[], protocols: Entry[], experiments: (Entry & { defaultRig: string })[] }} Catalogue */

export {};
