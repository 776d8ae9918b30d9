// The host's frames, and the watchdog that they feed.
#include "run.h"

// An OUTPUT's constant words are copied to each of its rows. This bounds the time for which one frame keeps the main loop.
enum { MAX_OUTPUT_ROWS = 256 };

static uint32_t loaded, loaded_crc;
static uint32_t silent_ms;
static uint16_t sequence;
static bool met;

static uint32_t bits_set(uint32_t mask)
{
    uint32_t count = 0;
    for (; mask; mask &= mask - 1)
        count++;
    return count;
}

static uint32_t input_row_words(const arm_message_2 *setup)
{
    return bits_set(setup->base.inputs) + ((setup->base.features & (FEATURE_LOOP | FEATURE_PROGRAM)) != 0) + setup->probes;
}

static bool is_possible(const arm_message_2 *setup)
{
    const arm_message *base = &setup->base;
    uint32_t loop = base->features & ~(uint32_t)(FEATURE_TRIGGER | FEATURE_WAITS);
    uint32_t report_words = REPORT_WORDS - (base->features & FEATURE_WAITS ? WAIT_REPORT_WORDS : 0);
    bool channels = base->inputs >= 1 && base->inputs >> hal_design.inputs == 0 && base->outputs >= 1 && base->outputs <= 3 &&
                    setup->sensed < MAX_INPUTS && (base->inputs >> setup->sensed & 1);
    bool timing = base->period >= hal_design.shortest_period && base->laps >= 1 && base->watchdog_ms >= 1 &&
                  base->watchdog_ms <= LONGEST_WATCHDOG_MS && base->block >= 1 &&
                  base->block * input_row_words(setup) <= report_words;
    bool words = loop == FEATURE_PROGRAM ? setup->controls <= MAX_CONTROLS && setup->probes <= MAX_PROBES
                 : loop == FEATURE_LOOP  ? setup->controls == 1 && setup->probes == 0
                                         : loop == 0 && setup->controls == 0 && setup->probes == 0;
    bool output = !loop || (setup->driven < 2 && (base->outputs >> setup->driven & 1) && base->limit >= 0 && setup->trip >= 0);
    return channels && timing && words && output;
}

static bool refuse(uint16_t cause)
{
    run.cause = cause;
    run_go_safe(FAULT_REFUSED);
    return false;
}

static bool accepts(const arm_message_2 *setup)
{
    if (!is_possible(setup))
        return refuse(REFUSED_SETUP);
    if (!(setup->base.features & FEATURE_PROGRAM))
        return true;
    if (setup->program_bytes != loaded || setup->program_crc != loaded_crc)
        return refuse(REFUSED_UPLOAD);
    if ((!run_program.loaded && program_load(&run_program, loaded) != PROGRAM_OK) || setup->controls > run_program.inputs ||
        setup->probes > run_program.values)
        return refuse(REFUSED_PROGRAM);
    program_reset(&run_program);
    // An eighth of the time is kept for the main loop, which holds the watchdog.
    uint32_t period = setup->base.period;
    return run_program.cycles + hal_design.tick_cycles <= period - period / 8 || refuse(REFUSED_COST);
}

static void lay_out_rows(const arm_message_2 *setup)
{
    for (uint8_t channel = 0; channel < MAX_INPUTS; channel++) {
        run.bounds[channel].low = setup->low[channel];
        run.bounds[channel].high = setup->high[channel];
        if (setup->base.inputs >> channel & 1)
            run.input_channels[run.inputs++] = channel;
    }
    run.row_words = 1;
    for (uint8_t channel = 0; channel < 2; channel++) {
        if (!(setup->base.outputs >> channel & 1))
            continue;
        run_levels[channel] = setup->base.safe[channel];
        if (run.loop && channel == run.driven)
            continue;
        run.resting_row[run.row_words++] = run.written[run.played_outputs] = run_levels[channel];
        run.output_channels[run.played_outputs++] = channel;
    }
    for (uint32_t i = 0; i < run.controls; i++)
        run.resting_row[run.row_words++] = setup->resting[i];

    // A command that travels as a control reaches the output a tick later than one that has a wire of its own.
    run.sample_delay = run.loop == FEATURE_PROGRAM && run.played_outputs == 0 && run.laps > 1 ? 2 : 1;
    run.queue_capacity = QUEUE_WORDS / run.row_words;
    run.slot = run_queue;
    run.queue_end = run_queue + run.queue_capacity * run.row_words;
    run.sample_words = input_row_words(setup);
    run.sample_capacity = SAMPLE_WORDS / run.sample_words;
    run.sample = run_samples;
    run.samples_end = run_samples + run.sample_capacity * run.sample_words;
}

static void arm(const uint8_t *payload, uint32_t length)
{
    arm_message_2 setup;
    __builtin_memcpy(&setup, payload, sizeof setup);
    __builtin_memset(&run, 0, sizeof run);
    run.number = setup.base.run;
    report_new_run();
    if (!accepts(&setup))
        return;

    run.triggered = setup.base.features & FEATURE_TRIGGER;
    run.may_wait = setup.base.features & FEATURE_WAITS;
    run.loop = setup.base.features & (FEATURE_LOOP | FEATURE_PROGRAM);
    run.sensed = setup.sensed;
    run.driven = run.loop ? setup.driven : 0;
    run.limit = setup.base.limit;
    run.trip = setup.trip;
    run.gain = setup.base.gain;
    run.smoothing = setup.base.smoothing;
    run.laps = setup.base.laps;
    run.laps_left = 1;
    run.controls = setup.controls;
    run.probes = setup.probes;
    run.patience = setup.base.patience;
    run.block = setup.base.block;
    run.watchdog_ms = setup.base.watchdog_ms;
    run.resting_row[0] = run_lines = length > sizeof setup ? payload[sizeof setup] : 0;
    lay_out_rows(&setup);
    run_begin();

    run_go_safe(ARMED);
    hal_enable_outputs(true);
    hal_prepare(setup.base.period, setup.base.inputs, setup.sensed);
}

static inline int16_t word_at(const uint8_t *bytes)
{
    return (int16_t)(bytes[0] | bytes[1] << 8);
}

// Writes one word of `count` rows, each time moving `step` bytes on in the frame.
static void fill_column(int16_t *to, const uint8_t *from, uint32_t step, uint32_t count)
{
    uint32_t stride = run.row_words;
    if (step) {
        for (uint32_t at = 0; count; count--, at += stride, from += step)
            to[at] = word_at(from);
    } else {
        int16_t word = word_at(from);
        for (uint32_t at = 0; count; count--, at += stride)
            to[at] = word;
    }
}

// Copies rows of a frame, from row `skipped` on, to slots that follow each other.
static void fill_rows(int16_t *slot, const uint8_t *words, uint32_t varying, uint32_t skipped, uint32_t count)
{
    uint32_t step = 2 * bits_set(varying);
    const uint8_t *constant = words, *changing = words + 2 * run.row_words - step + skipped * step;
    for (uint32_t column = 0; count && column < run.row_words; column++) {
        if (varying >> column & 1) {
            fill_column(slot + column, changing, step, count);
            changing += 2;
        } else {
            fill_column(slot + column, constant, 0, count);
            constant += 2;
        }
    }
}

static void enqueue(const uint8_t *payload, uint32_t length)
{
    output_message_2 message;
    __builtin_memcpy(&message, payload, sizeof message);
    uint32_t varying = bits_set(message.varying);
    if (message.rows > MAX_OUTPUT_ROWS || message.varying >> run.row_words ||
        length != sizeof message + 2 * (run.row_words - varying + varying * message.rows))
        return;

    hal_lock();
    uint32_t waiting = run.ahead, queued = run.row + waiting;
    const int16_t *playing = run.slot;
    hal_unlock();

    // Rows that are already queued, or whose time has passed, are skipped. A frame that would leave a hole is ignored.
    uint32_t skipped = queued - message.first;
    if (skipped >= message.rows)
        return;
    uint32_t count = message.rows - skipped;
    if (count > run.queue_capacity - waiting)
        count = run.queue_capacity - waiting;
    uint32_t slot = (uint32_t)(playing - run_queue) / run.row_words + waiting;
    if (slot >= run.queue_capacity)
        slot -= run.queue_capacity;
    uint32_t before_wrap = count < run.queue_capacity - slot ? count : run.queue_capacity - slot;
    fill_rows(run_queue + slot * run.row_words, payload + sizeof message, message.varying, skipped, before_wrap);
    fill_rows(run_queue, payload + sizeof message, message.varying, skipped + before_wrap, count - before_wrap);

    hal_lock();
    int32_t lead = (int32_t)(queued + count - run.row);
    if (lead > 0)
        run.ahead = (uint32_t)lead;
    hal_unlock();
}

// A piece is taken only if it starts a new program or continues the one that is being loaded.
static void load(const uint8_t *payload, uint32_t length)
{
    uint32_t offset, count = length - (uint32_t)sizeof offset;
    __builtin_memcpy(&offset, payload, sizeof offset);
    const uint8_t *piece = payload + sizeof offset;
    if (run.state == IDLE && (offset == 0 || offset == loaded) && program_store(&run_program, offset, piece, count)) {
        loaded_crc = frame_crc(offset ? loaded_crc : 0, piece, count);
        loaded = offset + count;
    }
    report_loaded_soon(loaded);
}

static void start(void)
{
    run.state = WAITING;
    if (run.triggered)
        hal_await_trigger();
    else
        board_triggered();
}

static void stop(bool release)
{
    // The ticks end before the levels change, since a tick that faults writes them.
    hal_stop_ticks();
    if (release) {
        hal_enable_outputs(false);
        run_levels[0] = run_levels[1] = 0;
        run_lines = 0;
    }
    run_go_safe(IDLE);
    report_discard_rows();
}

static bool handle(const uint8_t *body, uint32_t length)
{
    message_header header;
    __builtin_memcpy(&header, body, sizeof header);
    const uint8_t *payload = body + sizeof header;
    length -= (uint32_t)sizeof header;
    bool fresh = !met || (int16_t)(header.sequence - sequence) > 0;
    uint32_t state = run.state;
    bool live = state == ARMED || state == WAITING || state == RUNNING;

    if (header.type == HELLO) {
        if (live)
            stop(false);
        report_info_soon();
    } else if (header.type == STOP && length == 1) {
        stop(payload[0] & 1);
    } else if (fresh && header.type == ARM && (length == sizeof(arm_message_2) || length == sizeof(arm_message_2) + 1)) {
        if (state == IDLE)
            arm(payload, length);
        report_soon();
    } else if (fresh && header.type == START && length == 0) {
        if (state == ARMED)
            start();
        report_soon();
    } else if (fresh && header.type == OUTPUT && length >= sizeof(output_message_2)) {
        if (live)
            enqueue(payload, length);
    } else if (fresh && header.type == LOAD && length >= sizeof(uint32_t)) {
        load(payload, length);
    } else {
        return false;
    }
    if (fresh || header.type == HELLO)
        sequence = header.sequence;
    met = true;
    silent_ms = 0;
    report_heard(sequence);
    return true;
}

bool board_receive(frame_parser *parser, byte_ring *received)
{
    uint8_t length = frame_parse(parser, received);
    return length && handle(frame_body(parser), length);
}

void board_poll(uint32_t elapsed_ms)
{
    if (run.state == WAITING || run.state == RUNNING) {
        silent_ms += elapsed_ms;
        if (silent_ms >= run.watchdog_ms)
            run_go_safe(FAULT_WATCHDOG);
    }
    report_what_is_due(elapsed_ms);
}
