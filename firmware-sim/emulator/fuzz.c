// Runs the firmware's parser and state machine on seeded noise and on valid frames of nonsense, for the sanitizers to watch.
#include "board.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

static uint32_t seed = 1952;
static bool ticking, awaiting, locked, sync_high;
static long ticks, replies;

static uint32_t below(uint32_t bound)
{
    seed ^= seed << 13;
    seed ^= seed >> 17;
    seed ^= seed << 5;
    return seed % bound;
}

static void interrupt(void)
{
    if (awaiting && below(4) == 0) {
        awaiting = false;
        board_triggered();
    }
    if (ticking && board_tick()) {
        if (below(1000))
            board_row((int16_t)below(65536), (int16_t)below(65536));
        else
            board_row_lost();
        ticks++;
    }
}

void hal_write(uint8_t output, int16_t code)
{
    (void)code;
    assert(output < 2);
}

void hal_sync(bool high)
{
    sync_high = high;
}

void hal_enable_outputs(bool enabled)
{
    (void)enabled;
}

int16_t hal_slow_input(uint8_t index)
{
    return index;
}

void hal_prepare(uint16_t period, uint16_t laps, uint8_t inputs, uint8_t row_words, uint8_t block)
{
    assert(block >= 1 && block * row_words <= REPORT_WORDS);
    assert(row_words == 2 || (row_words == 1 && inputs != 3));
    assert(period >= BOARD_SHORTEST_PERIOD && laps >= 1 && inputs >= 1 && inputs <= 3);
}

void hal_await_trigger(void)
{
    awaiting = true;
}

void hal_start_ticks(void)
{
    awaiting = false;
    ticking = true;
}

void hal_stop_ticks(void)
{
    awaiting = ticking = false;
}

void hal_attend(void)
{
}

void hal_lock(void)
{
    assert(!locked);
    locked = true;
}

// Ticks that were held off arrive now, in the middle of whatever the main loop is doing.
void hal_unlock(void)
{
    locked = false;
    for (uint32_t n = below(3); n; n--)
        interrupt();
}

static uint32_t queued;
static byte_ring wire;

static void deliver(void)
{
    while (wire.tail != wire.head)
        board_receive(&wire);
}

// Whatever the board is told, all that it says is well framed.
static void listen(void)
{
    static frame_parser parser;
    while (board_sent.tail != board_sent.head) {
        bool empty = board_sent.bytes[board_sent.tail] == 0;
        uint8_t length = frame_parse(&parser, &board_sent);
        assert(empty || length > 0);
        if (length && frame_body(&parser)[0] == REPORT) {
            report_message report;
            memcpy(&report, frame_body(&parser) + sizeof(message_header), sizeof report);
            queued = report.queued;
            replies++;
        }
    }
}

static uint8_t invent(uint8_t type, uint8_t *payload, uint8_t most)
{
    for (uint8_t i = 0; i < most; i++)
        payload[i] = (uint8_t)below(256);
    if (below(10) == 0)
        return (uint8_t)below(most + 1u);
    if (type == ARM) {
        arm_message arm;
        memcpy(&arm, payload, sizeof arm);
        arm.features &= FEATURE_TRIGGER | FEATURE_LOOP | FEATURE_WAITS;
        arm.inputs %= 5;
        arm.outputs %= 5;
        arm.block %= 40;
        arm.watchdog_ms %= 1100;
        arm.patience = below(2) ? 0 : arm.patience % 50;
        memcpy(payload, &arm, sizeof arm);
        return sizeof arm;
    }
    if (type == OUTPUT || type == OUTPUT_ON_TRIGGER) {
        uint32_t first = queued + 20 - below(40);
        memcpy(payload, &first, sizeof first);
        return (uint8_t)below(most + 1u);
    }
    return type == START ? 0 : 1;
}

static void say_something(uint16_t sequence)
{
    static const uint8_t rare[] = {HELLO, ARM, ARM, ARM, START, START, START, STOP, REPORT, OUTPUT_ON_TRIGGER};
    message_header header = {below(4) ? OUTPUT : rare[below(sizeof rare)], sequence};
    uint8_t payload[FRAME_LONGEST - FRAME_SHORTEST];
    uint8_t length = invent(header.type, payload, sizeof payload);
    frame_writer writer;
    frame_begin(&writer, &wire);
    frame_put(&writer, &header, sizeof header);
    frame_put(&writer, payload, length);
    frame_end(&writer);
    if (below(20) == 0)
        wire.bytes[below(256)] = (uint8_t)below(256);
    deliver();
}

int main(void)
{
    for (long i = 0; i < 30000; i++) {
        for (uint32_t n = below(256); n; n--)
            wire.bytes[wire.head++] = (uint8_t)below(256);
        deliver();
    }
    board_poll(100);
    assert(board_sent.head == board_sent.tail && !ticking);

    for (long i = 0; i < 200000; i++) {
        say_something((uint16_t)i);
        for (uint32_t n = below(40); n; n--)
            interrupt();
        board_poll((uint8_t)below(12));
        if (below(3))
            listen();
        if (below(200) == 0) {
            for (int ms = 0; ms < LONGEST_WATCHDOG_MS; ms += 100)
                board_poll(100);
            assert(!ticking && !awaiting && !sync_high);
        }
    }
    printf("%ld ticks, %ld reports\n", ticks, replies);
    return ticks > 10000 && replies > 10000 ? 0 : 1;
}
