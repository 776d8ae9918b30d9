#include "board.h"

#include <string.h>

enum { QUEUE_WORDS = 384, SAMPLE_WORDS = 128, BOTH = 3 };
enum { ROW_SYNC = 1, ROW_WAITS = 2, ROW_FLAGS = 3 };

byte_ring board_sent;

static frame_parser parser;
static arm_message setup;
static volatile uint8_t state;
static int16_t levels[2]; // where the outputs rest between runs
static uint16_t sequence, silent_ms;
static uint8_t unreported_ms;
static bool met, heard, info_due;
static volatile bool report_due;

// Output rows wait in the slot of their tick. The DAC has 12 bits, so the low bits of a row's first word carry its flags.
static int16_t queue[QUEUE_WORDS];
static uint8_t output_words;
static uint16_t slot, ahead, missed, gap;
static uint32_t tick, resumed;

// Once the ring of samples is full, rows are dropped until it has drained, so that those in it are always consecutive.
static int16_t samples[SAMPLE_WORDS];
static uint8_t row_words, sample_tail;
static volatile uint8_t sample_head;
static volatile bool dropping;
static uint32_t dropped, reported;

// While a row waits for the trigger the ticks go on, but play nothing and keep only their latest samples.
static volatile bool row_waits, edge_seen;
static uint32_t waiting_ticks;
static wait_report waits;

static int16_t sensed;
static int32_t drive; // the loop's output, times 65536

static void go_safe(uint8_t next)
{
    hal_stop_ticks();
    hal_write(0, levels[0]);
    hal_write(1, levels[1]);
    hal_sync(false);
    row_waits = false;
    state = next;
    report_due = true;
}

static int16_t bounded(int32_t value, int16_t limit)
{
    return value > limit ? limit : value < -limit ? (int16_t)-limit : (int16_t)value;
}

// drive += smoothing (gain (command - sensed) - drive). Shifts round down.
static int16_t close_loop(int16_t command)
{
    int16_t error = bounded((int32_t)command - sensed, INT16_MAX);
    int16_t target = bounded(((int32_t)error * setup.gain) >> 8, setup.limit);
    hal_attend();
    drive += (int32_t)bounded((int32_t)target - (int16_t)(drive >> 16), INT16_MAX) * setup.smoothing;
    hal_attend();
    return (int16_t)(drive >> 16);
}

static void apply(const int16_t *row)
{
    int16_t code = (int16_t)(row[0] & ~ROW_FLAGS);
    if (setup.features & FEATURE_LOOP)
        code = tick == 0 ? 0 : close_loop(code);
    hal_write(setup.outputs == 2, code);
    if (output_words == 2)
        hal_write(1, row[1]);
    hal_sync(row[0] & ROW_SYNC);
}

static bool miss(void)
{
    missed++;
    resumed = tick + 1;
    if (setup.patience == 0) {
        hal_write(setup.outputs == 2, levels[setup.outputs == 2]);
        if (output_words == 2)
            hal_write(1, levels[1]);
        hal_sync(false);
        drive = 0;
    } else if (++gap >= setup.patience) {
        go_safe(FAULT_MISSED);
        return false;
    }
    return true;
}

static bool has_trigger_come(void)
{
    if (!row_waits) {
        edge_seen = false;
        row_waits = report_due = true;
        state = WAITING;
        hal_await_trigger();
    }
    if (!edge_seen) {
        waiting_ticks++;
        return false;
    }
    row_waits = false;
    state = RUNNING;
    waits.waited = waiting_ticks;
    return true;
}

bool board_tick(void)
{
    if (ahead) {
        if ((queue[slot] & ROW_WAITS) && !has_trigger_come())
            return true;
        apply(&queue[slot]);
        ahead--;
        gap = 0;
    } else if (!miss()) {
        return false;
    }
    tick++;
    slot = (uint16_t)(slot + output_words);
    if (slot == QUEUE_WORDS)
        slot = 0;
    return true;
}

inline __attribute__((always_inline)) void board_row_lost(void)
{
    if (row_waits)
        return;
    dropping = true;
    dropped++;
}

inline __attribute__((always_inline)) void board_row(int16_t first, int16_t second)
{
    uint8_t head = sample_head;
    sensed = first;
    if (row_waits) {
        waits.latest[0] = first;
        waits.latest[1] = second;
        return;
    }
    if (dropping || (uint8_t)(head - sample_tail) == SAMPLE_WORDS) {
        board_row_lost();
        return;
    }
    int16_t *row = &samples[head % SAMPLE_WORDS];
    row[0] = first;
    if (row_words == 2)
        row[1] = (setup.features & FEATURE_LOOP) ? (int16_t)(drive >> 16) : second;
    sample_head = (uint8_t)(head + row_words);
}

void board_triggered(void)
{
    edge_seen = true;
    if (row_waits)
        return;
    state = RUNNING;
    hal_start_ticks();
}

static void arm(const uint8_t *payload)
{
    memcpy(&setup, payload, sizeof setup);
    bool loop = setup.features & FEATURE_LOOP, may_wait = setup.features & FEATURE_WAITS;
    output_words = setup.outputs == BOTH ? 2 : 1;
    row_words = setup.inputs == BOTH || loop ? 2 : 1;
    tick = resumed = dropped = reported = waiting_ticks = waits.waited = 0;
    slot = ahead = missed = gap = 0;
    sample_head = sample_tail = 0;
    dropping = false;
    drive = 0;

    bool channels = setup.inputs >= 1 && setup.inputs <= BOTH && setup.outputs >= 1 && setup.outputs <= BOTH;
    bool timing = setup.period >= BOARD_SHORTEST_PERIOD && setup.laps >= 1 && setup.watchdog_ms >= 1 &&
                  setup.watchdog_ms <= LONGEST_WATCHDOG_MS && setup.block >= 1 &&
                  setup.block * row_words <= REPORT_WORDS - (may_wait ? WAIT_REPORT_WORDS : 0);
    bool features = !(setup.features & ~(FEATURE_TRIGGER | FEATURE_LOOP | FEATURE_WAITS)) &&
                    (!loop || (!may_wait && setup.inputs != BOTH && setup.outputs != BOTH && setup.limit >= 0));
    if (!channels || !timing || !features) {
        go_safe(FAULT_REFUSED);
        return;
    }
    for (uint8_t output = 0; output < 2; output++) {
        if (setup.outputs >> output & 1)
            levels[output] = setup.safe[output];
    }
    go_safe(ARMED);
    hal_enable_outputs(true);
    hal_prepare(setup.period, setup.laps, setup.inputs, row_words, setup.block);
}

static void enqueue(const uint8_t *payload, uint8_t length, uint8_t flags)
{
    output_message message;
    memcpy(&message, payload, sizeof message);
    flags |= message.sync & ROW_SYNC;
    uint8_t shift = output_words - 1u ? 1 : 0;
    uint8_t rows = (uint8_t)((length - sizeof message) / 2 >> shift);

    hal_lock();
    uint16_t waiting = ahead, at = slot;
    uint32_t queued = tick + waiting;
    hal_unlock();

    // Rows that are already queued, or whose tick has passed, are skipped. A frame that would leave a hole is ignored.
    if (queued - message.first >= rows)
        return;
    uint8_t skipped = (uint8_t)(queued - message.first), count = (uint8_t)(rows - skipped);
    uint16_t room = (uint16_t)((QUEUE_WORDS >> shift) - waiting);
    if (count > room)
        count = (uint8_t)room;
    const uint8_t *from = payload + sizeof message + (skipped * 2 << shift);
    at = (uint16_t)(at + (waiting << shift));
    for (uint8_t left = count; left; left--) {
        if (at >= QUEUE_WORDS)
            at = (uint16_t)(at - QUEUE_WORDS);
        queue[at++] = (int16_t)((uint16_t)from[1] << 8 | (from[0] & ~ROW_FLAGS & 0xFF) | flags);
        from += 2;
        if (shift) {
            queue[at++] = (int16_t)((uint16_t)from[1] << 8 | from[0]);
            from += 2;
        }
    }

    hal_lock();
    int16_t lead = (int16_t)(queued + count - tick);
    if (lead > 0)
        ahead = (uint16_t)lead;
    hal_unlock();
}

static void start(void)
{
    if (setup.features & FEATURE_TRIGGER) {
        state = WAITING;
        hal_await_trigger();
    } else {
        board_triggered();
    }
}

static void stop(bool release)
{
    if (release) {
        hal_enable_outputs(false);
        levels[0] = levels[1] = 0;
    }
    go_safe(IDLE);
}

static void handle(const uint8_t *body, uint8_t length)
{
    message_header header;
    memcpy(&header, body, sizeof header);
    const uint8_t *payload = body + sizeof header;
    length = (uint8_t)(length - sizeof header);
    bool fresh = !met || (int16_t)(header.sequence - sequence) > 0;
    bool live = state == ARMED || state == WAITING || state == RUNNING;

    if (header.type == HELLO) {
        if (live)
            go_safe(IDLE);
        info_due = true;
    } else if (header.type == STOP && length == 1) {
        stop(payload[0] & 1);
    } else if (fresh && header.type == ARM && length == sizeof setup) {
        if (state == IDLE)
            arm(payload);
        report_due = true;
    } else if (fresh && header.type == START && length == 0) {
        if (state == ARMED)
            start();
        report_due = true;
    } else if (fresh && (header.type == OUTPUT || header.type == OUTPUT_ON_TRIGGER) && length >= sizeof(output_message)) {
        if (live)
            enqueue(payload, length, header.type != OUTPUT && (setup.features & FEATURE_WAITS) ? ROW_WAITS : 0);
    } else {
        return;
    }
    if (fresh || header.type == HELLO)
        sequence = header.sequence;
    met = heard = true;
    silent_ms = 0;
}

void board_receive(byte_ring *received)
{
    uint8_t length = frame_parse(&parser, received);
    if (length)
        handle(frame_body(&parser), length);
}

static void begin(frame_writer *writer, uint8_t type)
{
    message_header header = {type, sequence};
    frame_begin(writer, &board_sent);
    frame_put(writer, &header, sizeof header);
}

static void send_info(void)
{
    typedef struct __attribute__((packed)) {
        info_message fields;
        char name[9];
    } named_info;
    if (ring_room(&board_sent) < 1 + sizeof(message_header) + sizeof(named_info) + FRAME_OVERHEAD)
        return;
    named_info info = {.name = "HHRig Uno"};
    info.fields = (info_message){
        .version = PROTOCOL_VERSION,
        .features = FEATURE_TRIGGER | FEATURE_LOOP | FEATURE_WAITS,
        .clock_hz = BOARD_CLOCK_HZ,
        .shortest_period = BOARD_SHORTEST_PERIOD,
        .buffer_words = QUEUE_WORDS,
        .range_mv = 10000,
        .inputs = 2,
        .slow_inputs = 2,
        .outputs = 2,
        .input_bits = 10,
        .output_bits = 12,
        .levels = {levels[0], levels[1]},
    };
    // A zero first, to end whatever the bootloader said.
    board_sent.bytes[board_sent.head] = 0;
    board_sent.head++;
    frame_writer writer;
    begin(&writer, INFO);
    frame_put(&writer, &info, sizeof info);
    frame_end(&writer);
    info_due = heard = false;
}

static void send_report(uint8_t words)
{
    uint8_t extra = (setup.features & FEATURE_WAITS) && state != FAULT_REFUSED ? sizeof waits : 0;
    if (ring_room(&board_sent) < sizeof(message_header) + sizeof(report_message) + extra + FRAME_OVERHEAD + 2u * words)
        return;
    report_message report = {.run = setup.run};
    hal_lock();
    if (dropping && sample_head == sample_tail) {
        reported += dropped;
        dropped = 0;
        dropping = false;
    }
    report_due = false;
    report.state = state;
    report.queued = tick + ahead;
    report.resumed = resumed;
    report.missed = missed;
    report.slow[0] = hal_slow_input(0);
    report.slow[1] = hal_slow_input(1);
    hal_unlock();
    report.first = reported;
    wait_report told = {0};
    if (extra) {
        hal_lock();
        told = waits;
        hal_unlock();
    }

    frame_writer writer;
    begin(&writer, REPORT);
    frame_put(&writer, &report, sizeof report);
    frame_put(&writer, &told, extra && report.state != WAITING ? sizeof told.waited : extra);
    uint8_t at = sample_tail % SAMPLE_WORDS;
    uint8_t before_wrap = words < SAMPLE_WORDS - at ? words : (uint8_t)(SAMPLE_WORDS - at);
    frame_put(&writer, &samples[at], (uint8_t)(2 * before_wrap));
    frame_put(&writer, samples, (uint8_t)(2 * (words - before_wrap)));
    frame_end(&writer);

    hal_lock();
    sample_tail = (uint8_t)(sample_tail + words);
    hal_unlock();
    reported += row_words == 2 ? words / 2u : words;
    unreported_ms = 0;
    heard = false;
}

void board_poll(uint8_t elapsed_ms)
{
    if (state == WAITING || state == RUNNING) {
        silent_ms = (uint16_t)(silent_ms + elapsed_ms);
        if (silent_ms >= setup.watchdog_ms)
            go_safe(FAULT_WATCHDOG);
    }
    if (unreported_ms < REPORT_EVERY_MS)
        unreported_ms = (uint8_t)(unreported_ms + elapsed_ms);
    if (info_due) {
        send_info();
        return;
    }

    uint8_t words = (uint8_t)(sample_head - sample_tail), block = (uint8_t)(setup.block * row_words);
    if (words && words >= block)
        send_report(block);
    else if (report_due || dropping || (unreported_ms >= REPORT_EVERY_MS && (heard || words)))
        send_report(words);
}
