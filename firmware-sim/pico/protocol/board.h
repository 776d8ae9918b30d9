// The board's side of version 2 of the protocol, free of any chip. A port supplies the hal_ names and calls the board_ ones.
#ifndef BOARD_H
#define BOARD_H

#include "frame.h"
#include "messages.h"

// What a build declares to the host.
typedef struct {
    uint32_t clock_hz;
    uint16_t shortest_period;                 // counts of the clock
    uint16_t range_mv;                        // either side of 0, on every analog channel
    uint16_t tick_cycles;                     // the most that a tick takes, without the program
    uint16_t loop_delay_ns;                   // from the input's connector to the output's, without the half tick of the hold
    uint16_t input_noise_uv, output_noise_uv; // rms, at the connector
    uint8_t inputs, slow_inputs;              // at most MAX_INPUTS and 2; the slow ones are ai2 and ai3, which may be both
    uint8_t input_bits, output_bits;
    char name[24];
} board_design;

extern byte_ring board_sent;

// From the main loop. An ARM takes some milliseconds, to check its program.
// Takes one frame at most, so that a flood cannot hold up the reports or the watchdog. Returns whether it accepted one.
bool board_receive(frame_parser *parser, byte_ring *received);
void board_poll(uint32_t elapsed_ms);

// From interrupts, which must not interrupt each other.
void board_triggered(void);
// The first half of a tick, as soon as the sensed input has been read.
void board_respond(int16_t sensed);
// The second half, with the armed inputs by channel.
void board_advance(const int16_t inputs[MAX_INPUTS]);
// The next tick was due before this one had ended.
void board_overrun(void);

extern const board_design hal_design;

// Codes are signed and span 16 bits, whatever the converter. Writes may follow each other at once.
void hal_write(uint8_t output, int16_t code);
void hal_digital(uint8_t lines);
void hal_enable_outputs(bool enabled);
int16_t hal_slow_input(uint8_t index);
// Bit n of inputs arms channel n. The sensed one is among them, and is converted first.
void hal_prepare(uint16_t period, uint8_t inputs, uint8_t sensed);
// The next rising edge calls board_triggered, once. It is also called from inside a tick.
void hal_await_trigger(void);
void hal_start_ticks(void);
// No trigger or further tick follows this. It is also called from inside a tick.
void hal_stop_ticks(void);
// Bytes a second of the link that the last frame came by.
uint32_t hal_link_rate(void);
// Keep interrupts out of the main loop's way. They are also barriers to the compiler.
void hal_lock(void);
void hal_unlock(void);

#endif
