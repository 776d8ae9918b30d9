// What the requests, the tick and the reports share. Nothing outside this folder includes it.
#ifndef RUN_H
#define RUN_H

#include "board.h"
#include "program.h"

enum {
    QUEUE_WORDS = 24576,
    SAMPLE_WORDS = 12288,
    MAX_ROW_WORDS = 16,
    HOLD_FOR_TRIGGER = 255,
    REPORT_WORDS = (FRAME_LONGEST - FRAME_SHORTEST - sizeof(report_message_2)) / 2,
};

// The fields that a tick reads come first and are whole words, which a Cortex-M0+ loads in one instruction.
typedef struct {
    volatile uint32_t state;
    uint32_t loop;           // 0, FEATURE_LOOP or FEATURE_PROGRAM
    uint32_t sensed, driven; // the loop's channels
    int32_t limit, trip;     // its output is kept within the first, and is a fault beyond the second
    int32_t output, earlier; // its output in this tick, and the one that was on the wire when this tick sampled
    uint32_t laps, laps_left;
    uint32_t sample_delay, sample_due;                 // ticks from an output row to its input row, and those left
    uint32_t inputs, played_outputs, controls, probes; // how many of each a row has

    // Output rows wait in the slot of their number. `ahead` of them have come, from the one at `slot` on.
    const int16_t *slot, *queue_end;
    uint32_t row_words, ahead, row;

    // Once the ring of input rows is full, rows are dropped until it has drained, so that those in it are always consecutive.
    int16_t *sample, *samples_end;
    uint32_t sample_capacity, dropped;
    volatile uint32_t samples_made, samples_sent;

    // While a row waits for the trigger the ticks go on, with the loop and the limits, but no row is played or kept.
    uint32_t may_wait, row_waits, edge_seen;

    uint32_t missed, resumed, gap, patience;
    struct {
        int32_t low, high;
    } bounds[MAX_INPUTS];
    uint8_t input_channels[MAX_INPUTS], output_channels[2];
    int16_t written[2]; // what the played outputs hold
    int16_t resting_row[MAX_ROW_WORDS];

    // The clamp loop. Its drive is its output times 65536.
    int32_t command, drive, gain, smoothing;

    uint32_t queue_capacity, sample_words, block, watchdog_ms;
    uint32_t waiting_rows, waited;
    int16_t latest[2];
    uint8_t number, triggered;
    uint16_t cause;
    int16_t value;
} board_run;

extern board_run run;
extern program run_program;
extern int16_t run_queue[QUEUE_WORDS], run_samples[SAMPLE_WORDS];

// Where the outputs rest between runs.
extern int16_t run_levels[2];
extern uint8_t run_lines;

// Stops the ticks, takes the outputs to their levels, and has the new state reported.
void run_go_safe(uint32_t state);

// Gives the loop the controls of the resting row.
void run_begin(void);

// The board's side of the link, in reports.c.
void report_soon(void);
void report_info_soon(void);
void report_loaded_soon(uint32_t bytes);
// An accepted frame, whose number later frames repeat.
void report_heard(uint16_t sequence);
void report_new_run(void);
void report_discard_rows(void);
void report_what_is_due(uint32_t elapsed_ms);

#endif
