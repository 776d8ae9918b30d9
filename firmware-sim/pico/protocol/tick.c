// What happens in a tick: the limits, the loop, and one row each way every `laps` ticks.
#include "run.h"

board_run run;
program run_program;
int16_t run_queue[QUEUE_WORDS], run_samples[SAMPLE_WORDS], run_levels[2];
uint8_t run_lines;

void run_go_safe(uint32_t state)
{
    hal_stop_ticks();
    // The loop's output first, since it is the one that a limit is likeliest to be about.
    hal_write((uint8_t)run.driven, run_levels[run.driven]);
    hal_write((uint8_t)(run.driven ^ 1), run_levels[run.driven ^ 1]);
    hal_digital(run_lines);
    run.row_waits = false;
    run.state = state;
    report_soon();
}

static void __attribute__((noinline)) pass_limit(uint32_t cause, int32_t value)
{
    run.cause = (uint16_t)cause;
    run.value = (int16_t)value;
    run_go_safe(FAULT_LIMIT);
}

static inline bool is_inside_limits(uint32_t channel, int32_t code)
{
    if (code >= run.bounds[channel].low && code <= run.bounds[channel].high)
        return true;
    pass_limit(channel, code);
    return false;
}

static inline int32_t bounded(int32_t value, int32_t limit)
{
    return value > limit ? limit : value < -limit ? -limit : value;
}

// drive += smoothing (gain (command - sensed) - drive). Shifts round down.
static inline int32_t clamp_voltage(int32_t sensed)
{
    int32_t target = bounded((bounded(run.command - sensed, INT16_MAX) * run.gain) >> 8, run.limit);
    run.drive += bounded(target - (run.drive >> 16), INT16_MAX) * run.smoothing;
    return run.drive >> 16;
}

void board_respond(int16_t sensed)
{
    if (!run.loop || !is_inside_limits(run.sensed, sensed))
        return;
    int32_t code = bounded(run.loop == FEATURE_PROGRAM ? program_answer(&run_program, sensed) : clamp_voltage(sensed), run.limit);
    if (code > run.trip || code < -run.trip) {
        pass_limit(LIMIT_OF_OUTPUT, code);
        return;
    }
    hal_write((uint8_t)run.driven, (int16_t)code);
    run.earlier = run.output;
    run.output = code;
}

static inline void keep_input_row(const int16_t *inputs)
{
    uint32_t made = run.samples_made;
    if (run.dropped || made - run.samples_sent == run.sample_capacity) {
        run.dropped++;
        return;
    }
    int16_t *word = run.sample;
    for (uint32_t i = 0; i < run.inputs; i++)
        *word++ = inputs[run.input_channels[i]];
    if (run.loop)
        *word++ = (int16_t)run.earlier;
    for (uint32_t i = 0, probes = run.probes; i < probes; i++)
        *word++ = program_value(&run_program, (uint8_t)i);
    run.sample = word == run.samples_end ? run_samples : word;
    run.samples_made = made + 1;
}

static inline void take_controls(const int16_t *word)
{
    if (run.loop == FEATURE_LOOP) {
        run.command = *word;
        return;
    }
    for (uint32_t i = 0, controls = run.controls; i < controls; i++)
        program_set(&run_program, (uint8_t)i, word[i]);
}

// The first word of a row has the digital lines in its low byte, and the program's hold in its high byte.
static inline void apply(const int16_t *word)
{
    uint32_t flags = (uint16_t)*word++;
    for (uint32_t i = 0; i < run.played_outputs; i++, word++) {
        if (*word != run.written[i])
            hal_write(run.output_channels[i], run.written[i] = *word);
    }
    hal_digital((uint8_t)flags);
    if (run.loop == FEATURE_PROGRAM)
        program_hold(&run_program, (uint8_t)(flags >> 8));
    take_controls(word);
}

static inline void play_output_row(void)
{
    const int16_t *row = run.slot;
    if (run.ahead) {
        run.ahead--;
        run.gap = 0;
    } else {
        run.missed++;
        run.resumed = run.row + 1;
        if (run.patience && ++run.gap >= run.patience) {
            run_go_safe(FAULT_MISSED);
            return;
        }
        row = run.patience ? 0 : run.resting_row;
    }
    if (row)
        apply(row);
    run.row++;
    const int16_t *next = run.slot + run.row_words;
    run.slot = next == run.queue_end ? run_queue : next;
}

static bool __attribute__((noinline)) must_wait(const int16_t inputs[MAX_INPUTS])
{
    if (!run.row_waits) {
        run.row_waits = true;
        run.edge_seen = false;
        run.state = WAITING;
        hal_await_trigger();
        report_soon();
    }
    if (!run.edge_seen) {
        run.waiting_rows++;
        run.latest[0] = inputs[run.input_channels[0]];
        run.latest[1] = inputs[run.input_channels[run.inputs > 1]];
        return true;
    }
    run.row_waits = false;
    run.state = RUNNING;
    run.waited = run.waiting_rows;
    return false;
}

void board_advance(const int16_t inputs[MAX_INPUTS])
{
    if (run.state != RUNNING && !run.row_waits)
        return;
    for (uint32_t i = 0; i < run.inputs; i++) {
        uint32_t channel = run.input_channels[i];
        if (!is_inside_limits(channel, inputs[channel]))
            return;
    }
    if (run.loop == FEATURE_PROGRAM)
        program_advance(&run_program);
    if (run.sample_due && --run.sample_due == 0)
        keep_input_row(inputs);
    if (--run.laps_left == 0) {
        run.laps_left = run.laps;
        if (run.may_wait && run.ahead && (uint16_t)*run.slot >> 8 == HOLD_FOR_TRIGGER && must_wait(inputs))
            return;
        run.sample_due = run.sample_delay;
        play_output_row();
    }
}

void board_overrun(void)
{
    if (run.state == RUNNING || run.row_waits)
        run_go_safe(FAULT_OVERRUN);
}

void board_triggered(void)
{
    run.edge_seen = true;
    if (run.state != WAITING || run.row_waits)
        return;
    run.state = RUNNING;
    hal_start_ticks();
}

void run_begin(void)
{
    take_controls(run.resting_row + 1 + run.played_outputs);
}
