// Gives the Pico's portable firmware seeded noise, damaged uploads and valid frames of nonsense, with ticks in the middle of its
// main loop. The sanitizers watch its memory and arithmetic, and the assertions its outputs and reports.
#include "board.h"
#include "pico_nonsense.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const board_design hal_design = {.shortest_period = 2000, .tick_cycles = 600, .inputs = 4, .slow_inputs = 2, .name = "Fuzzed"};

static bool ticking, awaiting, locked, in_tick, enabled;
static int16_t outputs[2], safe[2];
static uint8_t lines, safe_lines, asked_lines;
static uint32_t tick;
static long ticks, program_ticks, rows_seen, reports[FAULT_OVERRUN + 1];

// The last ARM that was sent, the last that was accepted, and each accepted one by its run's number.
static arm_message_2 asked, armed, runs[256];

// In an honest run every OUTPUT has the digital lines of its row's number.
static bool honest;

static bool has_loop(const arm_message_2 *setup)
{
    return setup->base.features & (FEATURE_LOOP | FEATURE_PROGRAM);
}

static int16_t sample_at(uint32_t at, uint32_t channel)
{
    return (int16_t)((at * 2654435761u + channel * 40503u) >> 16);
}

static void check_safe_unless_running(void)
{
    assert(enabled || (!ticking && outputs[0] == 0 && outputs[1] == 0));
    assert(ticking || (outputs[0] == safe[0] && outputs[1] == safe[1] && lines == (enabled ? safe_lines : 0)));
}

static void run_tick(void)
{
    int16_t inputs[MAX_INPUTS];
    bool outside = false;
    for (uint32_t i = 0; i < MAX_INPUTS; i++) {
        inputs[i] = sample_at(tick, i);
        outside |= (armed.base.inputs >> i & 1) && (inputs[i] < armed.low[i] || inputs[i] > armed.high[i]);
    }
    uint8_t before = lines;
    board_respond(inputs[armed.sensed]);
    board_advance(inputs);
    assert(!outside || !ticking);
    if (ticking && has_loop(&armed))
        assert(abs(outputs[armed.driven]) <= armed.base.limit && abs(outputs[armed.driven]) <= armed.trip);
    if (ticking && honest)
        assert(lines == nonsense_lines(tick / armed.base.laps) || lines == (armed.base.patience ? before : safe_lines));
    if (nonsense_below(200000) == 0)
        board_overrun();
    tick++;
    ticks++;
    program_ticks += (armed.base.features & FEATURE_PROGRAM) != 0;
}

static void interrupt(uint32_t most)
{
    if (in_tick || locked)
        return;
    in_tick = true;
    for (uint32_t n = nonsense_below(most); n; n--) {
        if (awaiting && nonsense_below(4) == 0) {
            awaiting = false;
            board_triggered();
        }
        if (ticking) {
            run_tick();
            check_safe_unless_running();
        }
    }
    in_tick = false;
}

void hal_write(uint8_t output, int16_t code)
{
    assert(output < 2 && (in_tick || !ticking));
    outputs[output] = code;
}

void hal_digital(uint8_t levels)
{
    lines = levels;
}

void hal_enable_outputs(bool on)
{
    enabled = on;
    for (int i = 0; i < 2; i++)
        safe[i] = !on ? 0 : asked.base.outputs >> i & 1 ? asked.base.safe[i] : safe[i];
}

int16_t hal_slow_input(uint8_t index)
{
    interrupt(3);
    return index;
}

void hal_prepare(uint16_t period, uint8_t inputs, uint8_t sensed)
{
    assert(period >= hal_design.shortest_period && inputs >> hal_design.inputs == 0 && (inputs >> sensed & 1));
    armed = runs[asked.base.run] = asked;
    safe_lines = asked_lines;
    tick = 0;
    honest = nonsense_below(2) && !(asked.base.features & FEATURE_WAITS);
}

void hal_await_trigger(void)
{
    awaiting = true;
}

void hal_start_ticks(void)
{
    assert(enabled && tick == 0);
    awaiting = false;
    ticking = true;
}

void hal_stop_ticks(void)
{
    interrupt(2);
    awaiting = ticking = false;
}

uint32_t hal_link_rate(void)
{
    return 640000;
}

void hal_lock(void)
{
    interrupt(2);
    assert(!locked && !in_tick);
    locked = true;
}

// Ticks that were held off arrive now, in the middle of whatever the main loop is doing.
void hal_unlock(void)
{
    locked = false;
    interrupt(3);
}

static uint32_t queued;
static byte_ring wire;

static void deliver(void)
{
    static frame_parser parser;
    while (wire.tail != wire.head) {
        board_receive(&parser, &wire);
        check_safe_unless_running();
    }
}

// Input row k has the samples of the first tick to follow output row k, however many rows were dropped before it.
static void check_rows(const report_message *report, const uint8_t *words, uint32_t count)
{
    const arm_message_2 *setup = &runs[report->run];
    bool is_later = (setup->base.features & FEATURE_PROGRAM) && setup->base.outputs != 3 && setup->base.laps > 1;
    for (uint32_t row = report->first, at = 0; at < count; row++, rows_seen++) {
        for (uint32_t channel = 0; channel < MAX_INPUTS; channel++) {
            int16_t wanted = sample_at(row * setup->base.laps + 1 + is_later, channel);
            if (setup->base.inputs >> channel & 1) {
                assert(at < count && memcmp(words + 2 * at, &wanted, 2) == 0);
                at++;
            }
        }
        at += has_loop(setup) + (uint32_t)setup->probes;
    }
}

// Whatever the board is told, all that it says is well framed.
static void listen(void)
{
    static frame_parser parser;
    while (board_sent.tail != board_sent.head) {
        bool empty = board_sent.bytes[board_sent.tail] == 0;
        uint32_t length = frame_parse(&parser, &board_sent), fixed = sizeof(message_header) + sizeof(report_message_2);
        assert(empty || length > 0);
        if (length && frame_body(&parser)[0] == REPORT) {
            report_message report;
            memcpy(&report, frame_body(&parser) + sizeof(message_header), sizeof report);
            queued = report.queued;
            reports[report.state]++;
            // A wait puts ticks between the rows, so their samples cannot be foretold.
            if (!(runs[report.run].base.features & FEATURE_WAITS))
                check_rows(&report, frame_body(&parser) + fixed, (length - fixed) / 2);
        }
    }
}

static void say(uint8_t type, const void *payload, uint32_t length)
{
    static uint16_t sequence;
    message_header header = {type, ++sequence};
    frame_writer writer;
    frame_begin(&writer, &wire);
    frame_put(&writer, &header, sizeof header);
    frame_put(&writer, payload, length);
    frame_end(&writer);
    if (nonsense_below(50) == 0)
        wire.bytes[(wire.tail + nonsense_below(length + 8)) & RING_MASK] ^= (uint8_t)(1 + nonsense_below(255));
    deliver();
}

static void begin_run(void)
{
    static uint8_t number;
    static uint32_t image[NONSENSE_IMAGE_WORDS];
    uint8_t piece[FRAME_LONGEST - FRAME_SHORTEST], release = nonsense_below(8) == 0;
    say(STOP, &release, 1);
    uint32_t bytes = nonsense_image(image);
    for (uint32_t offset = 0, count; offset < bytes; offset += count) {
        count = bytes - offset < sizeof piece - 4 ? bytes - offset : (uint32_t)sizeof piece - 4;
        memcpy(piece, &offset, 4);
        memcpy(piece + 4, (const uint8_t *)image + offset, count);
        say(LOAD, piece, 4 + count);
    }
    listen();
    nonsense_arm(&asked, ++number, bytes, frame_crc(0, image, bytes));
    // Every other ARM ends with the safe levels of the digital lines.
    memcpy(piece, &asked, sizeof asked);
    piece[sizeof asked] = asked_lines = number % 2 ? (uint8_t)(37 * number) : 0;
    say(ARM, piece, (uint32_t)sizeof asked + number % 2u);
    queued = 0;
}

// One byte stream that is longer than any program, in pieces that follow each other.
static void load_too_much(void)
{
    uint8_t piece[FRAME_LONGEST - FRAME_SHORTEST] = {0};
    for (uint32_t offset = 0; offset < 200000; offset += (uint32_t)sizeof piece - 4) {
        memcpy(piece, &offset, 4);
        for (int again = 0; again < 4; again++)
            say(LOAD, piece, sizeof piece);
    }
}

static void say_something(void)
{
    static const uint8_t rare[] = {HELLO, START, START, STOP, LOAD, OUTPUT, REPORT, 0};
    uint8_t payload[FRAME_LONGEST - FRAME_SHORTEST];
    for (uint32_t i = 0; i < sizeof payload; i++)
        payload[i] = (uint8_t)nonsense_below(256);
    if (nonsense_below(ticking ? 600 : 6) == 0) {
        begin_run();
    } else if (nonsense_below(ticking ? 100 : 2) == 0) {
        uint8_t type = ticking || nonsense_below(4) == 0 ? rare[nonsense_below(sizeof rare)] : START;
        uint32_t length = nonsense_below(4) == 0 ? nonsense_below(sizeof payload + 1) : type != START;
        honest = honest && type != OUTPUT;
        say(type, payload, length);
    } else {
        say(OUTPUT, payload, nonsense_output(payload, &armed, queued + 2 - nonsense_below(8), honest));
    }
}

int main(void)
{
    for (long i = 0; i < 20000; i++) {
        for (uint32_t n = nonsense_below(400); n; n--, wire.head = ring_next(wire.head))
            wire.bytes[wire.head] = (uint8_t)nonsense_below(256);
        deliver();
    }
    board_poll(100);
    assert(board_sent.head == board_sent.tail && !enabled);
    load_too_much();

    for (long i = 0; i < 150000; i++) {
        say_something();
        // Now and then the ticks outrun the link for long enough to fill the ring of samples, or the host runs far ahead.
        interrupt(nonsense_below(3000) == 0 ? 40000 : i % 10000 < 1000 ? 1 : 60);
        for (uint32_t n = nonsense_below(4); n; n--)
            board_poll(nonsense_below(3));
        check_safe_unless_running();
        if (i % 1000 > 100)
            listen();
        if (nonsense_below(1000) == 0) {
            for (int ms = 0; ms < LONGEST_WATCHDOG_MS; ms += 100)
                board_poll(100);
            assert(!ticking && !awaiting);
            check_safe_unless_running();
        }
    }

    printf("%ld ticks, %ld with a program; %ld rows; reports by state:", ticks, program_ticks, rows_seen);
    bool thorough = program_ticks > 100000 && rows_seen > 100000;
    for (int state = 0; state <= FAULT_OVERRUN; state++) {
        printf(" %ld", reports[state]);
        thorough = thorough && reports[state] > 0;
    }
    printf("\n");
    return thorough ? 0 : 1;
}
