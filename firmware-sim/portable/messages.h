// The messages of docs/serial-protocol.md, as they lie in a little-endian memory.
#ifndef MESSAGES_H
#define MESSAGES_H

#include <stdint.h>

enum { LONGEST_WATCHDOG_MS = 1000, REPORT_EVERY_MS = 10 };
enum {
    HELLO = 0x01,
    ARM = 0x02,
    OUTPUT = 0x03,
    START = 0x04,
    STOP = 0x05,
    LOAD = 0x06,
    OUTPUT_ON_TRIGGER = 0x07,
    INFO = 0x81,
    REPORT = 0x82,
    LOADED = 0x83
};
enum { IDLE, ARMED, WAITING, RUNNING, FAULT_WATCHDOG, FAULT_MISSED, FAULT_REFUSED, FAULT_LIMIT, FAULT_OVERRUN };
enum { FEATURE_TRIGGER = 1, FEATURE_LOOP = 2, FEATURE_PROGRAM = 8, FEATURE_SAFE_LINES = 32, FEATURE_WAITS = 64 };

typedef struct __attribute__((packed)) {
    uint8_t type;
    uint16_t sequence;
} message_header;

typedef struct __attribute__((packed)) {
    uint8_t version, features;
    uint32_t clock_hz;
    uint16_t shortest_period, buffer_words, range_mv;
    uint8_t inputs, slow_inputs, outputs, input_bits, output_bits, delay;
    int16_t levels[2];
} info_message;

typedef struct __attribute__((packed)) {
    uint8_t run, features;
    uint16_t period, laps;
    uint8_t inputs, outputs, block;
    uint16_t watchdog_ms, patience;
    int16_t safe[2];
    int16_t gain;
    uint16_t smoothing;
    int16_t limit;
} arm_message;

typedef struct __attribute__((packed)) {
    uint32_t first;
    uint8_t sync;
} output_message;

typedef struct __attribute__((packed)) {
    uint8_t run, state;
    uint32_t first, queued, resumed;
    uint16_t missed;
    int16_t slow[2];
} report_message;

// With FEATURE_WAITS, this comes before a report's rows. The codes are there only in the state WAITING.
typedef struct __attribute__((packed)) {
    uint32_t waited;
    int16_t latest[2];
} wait_report;

enum { WAIT_REPORT_WORDS = sizeof(wait_report) / 2 };

// Version 2 adds fields to INFO, ARM and REPORT, and has an OUTPUT of its own.

enum { MAX_INPUTS = 4, MAX_CONTROLS = 13, MAX_PROBES = 11 };

// Why ARM was refused.
enum { REFUSED_SETUP, REFUSED_UPLOAD, REFUSED_PROGRAM, REFUSED_COST };

// What passed its limit: an input by its number, or else this.
enum { LIMIT_OF_OUTPUT = 0x100 };

typedef struct __attribute__((packed)) {
    info_message base;
    uint8_t digital_outputs;
    uint32_t program_bytes, link_rate;
    uint16_t tick_cycles, loop_delay_ns, input_noise_uv, output_noise_uv;
} info_message_2;

// It may be followed by one byte: the safe level of each digital line.
typedef struct __attribute__((packed)) {
    arm_message base;
    uint8_t sensed, driven, controls, probes;
    int16_t trip, low[MAX_INPUTS], high[MAX_INPUTS];
    uint32_t program_bytes, program_crc;
    int16_t resting[MAX_CONTROLS];
} arm_message_2;

typedef struct __attribute__((packed)) {
    uint32_t first;
    uint16_t rows, varying;
} output_message_2;

typedef struct __attribute__((packed)) {
    report_message base;
    uint16_t cause;
    int16_t value;
} report_message_2;

#endif
