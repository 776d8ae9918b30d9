// The board's side of version 1 of the protocol, free of any chip. A port supplies the hal_ functions and calls the board_ ones.
#ifndef BOARD_H
#define BOARD_H

#include "frame.h"
#include "messages.h"

enum { PROTOCOL_VERSION = 1, REPORT_WORDS = 64, BOARD_SHORTEST_PERIOD = 1600 };
#define BOARD_CLOCK_HZ 16000000u

extern byte_ring board_sent;

// From the main loop.
// Takes one frame at most, so that a flood cannot hold up the reports or the watchdog.
void board_receive(byte_ring *received);
void board_poll(uint8_t elapsed_ms);

// From interrupts. A tick that returns true is followed by the row of the armed inputs, before the next tick.
void board_triggered(void);
bool board_tick(void);
void board_row(int16_t first, int16_t second);
void board_row_lost(void);

// Codes are signed and span 16 bits, whatever the converter.
void hal_write(uint8_t output, int16_t code);
void hal_sync(bool high);
void hal_enable_outputs(bool enabled);
int16_t hal_slow_input(uint8_t index);
void hal_prepare(uint16_t period, uint16_t laps, uint8_t inputs, uint8_t row_words, uint8_t block);
// The next rising edge calls board_triggered, once. It is also called from inside a tick.
void hal_await_trigger(void);
void hal_start_ticks(void);
// No trigger, tick or row follows this.
void hal_stop_ticks(void);
// Called in the middle of a long tick, so that no received byte is lost.
void hal_attend(void);
// Keep interrupts out of the main loop's way. They are also barriers to the compiler.
void hal_lock(void);
void hal_unlock(void);

#endif
