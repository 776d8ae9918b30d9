// The port to an Uno or Nano at 16 MHz with an MCP4922. docs/firmware.md has the wiring.
#include "board.h"

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/wdt.h>

enum { SYNC_PIN = _BV(PB0), ENABLE_PIN = _BV(PB1), SELECT_PIN = _BV(PB2), MOSI_PIN = _BV(PB3), CLOCK_PIN = _BV(PB5) };

// The ADC's clock is 500 kHz for the fast inputs, 26 us each. A telegraph needs few bits, and fits in the rest of a tick at 1
// MHz.
enum {
    CONVERT_FAST = _BV(ADEN) | _BV(ADSC) | _BV(ADIF) | _BV(ADIE) | _BV(ADPS2) | _BV(ADPS0),
    CONVERT_SLOW = _BV(ADEN) | _BV(ADSC) | _BV(ADIF) | _BV(ADPS2),
    FIRST_SLOW_INPUT = 2,
    SLOW_EVERY_TICKS = 8,
};

// An Uno's USB chip cannot pass bytes on as fast as the line brings them, and overwrites its ring of 128. So they are spaced:
// this many to a tick, or else this many cycles apart. With two codes a row above 8 kHz there is no time to spare,
// and the ticks space them by themselves. A short report fits the ring, and a loop on the host needs it soon.
enum { BYTES_A_TICK = 10, SLOWEST_BYTE = 320, SHORTEST_PACED_PERIOD = 2000, SHORT_REPORT_WORDS = 8 };

// Shared with interrupts.S.
byte_ring received;
volatile uint16_t first_result;

static volatile uint8_t milliseconds;
static uint16_t tick_laps, laps_left;
static uint8_t first_input, ticks, slow_input;
static bool two_inputs, row_due, paced = true;
static int16_t slow_codes[2];

void hal_lock(void)
{
    cli();
}

void hal_unlock(void)
{
    sei();
}

// A byte arrives every 160 cycles and the UART holds two, so the long handlers look for one as they go. A byte that finds the
// ring full is dropped: its frame fails the CRC, and the host sends it again. Interrupts must be off.
inline __attribute__((always_inline)) void hal_attend(void)
{
    if (bit_is_clear(UCSR0A, RXC0))
        return;
    uint8_t head = received.head;
    received.bytes[head++] = UDR0;
    if (head != received.tail)
        received.head = head;
}

static inline void shift_out(uint8_t byte)
{
    SPDR = byte;
    loop_until_bit_is_set(SPSR, SPIF);
}

// MCP4922: channel, unbuffered reference, gain 1, active, then 12 bits. With LDAC low the output moves as CS rises.
inline __attribute__((always_inline)) void hal_write(uint8_t output, int16_t code)
{
    uint16_t level = ((uint16_t)code ^ 0x8000u) >> 4;
    PORTB &= (uint8_t)~SELECT_PIN;
    shift_out((output ? 0xB0 : 0x30) | (uint8_t)(level >> 8));
    shift_out((uint8_t)level);
    PORTB |= SELECT_PIN;
    if (bit_is_clear(SREG, SREG_I))
        hal_attend();
}

void hal_sync(bool high)
{
    if (high)
        PORTB |= SYNC_PIN;
    else
        PORTB &= (uint8_t)~SYNC_PIN;
}

void hal_enable_outputs(bool enabled)
{
    if (enabled)
        PORTB |= ENABLE_PIN;
    else
        PORTB &= (uint8_t)~ENABLE_PIN;
}

// Against AVcc, with the result at the top of the word.
static inline void convert(uint8_t input, uint8_t how)
{
    ADMUX = _BV(REFS0) | _BV(ADLAR) | input;
    ADCSRA = how;
}

static inline int16_t code_of(uint16_t result)
{
    return (int16_t)(result ^ 0x8000u);
}

static inline __attribute__((always_inline)) void wait_for_conversion(void)
{
    while (bit_is_set(ADCSRA, ADSC)) {
        if (bit_is_clear(SREG, SREG_I))
            hal_attend();
    }
}

static inline __attribute__((always_inline)) void collect_slow_input(void)
{
    wait_for_conversion();
    slow_codes[slow_input - FIRST_SLOW_INPUT] = code_of(ADC);
    slow_input = 0;
}

int16_t hal_slow_input(uint8_t index)
{
    return slow_codes[index];
}

static void pace_bytes(uint16_t cycles)
{
    OCR0A = (uint8_t)(cycles / 8 - 1);
    TCNT0 = 0;
}

void hal_prepare(uint16_t period, uint16_t laps, uint8_t inputs, uint8_t row_words, uint8_t block)
{
    wait_for_conversion();
    for (uint8_t input = FIRST_SLOW_INPUT; input < FIRST_SLOW_INPUT + 2; input++) {
        slow_input = input;
        convert(input, CONVERT_SLOW);
        collect_slow_input();
    }
    uint16_t byte_cycles = laps > 1 ? SLOWEST_BYTE : period / BYTES_A_TICK;
    pace_bytes(byte_cycles > SLOWEST_BYTE ? SLOWEST_BYTE : byte_cycles);
    paced = block * row_words > SHORT_REPORT_WORDS && (row_words == 1 || laps > 1 || period >= SHORTEST_PACED_PERIOD);
    OCR1A = period - 1;
    tick_laps = laps;
    laps_left = 1;
    first_input = inputs == 2;
    two_inputs = inputs == 3;
}

void hal_await_trigger(void)
{
    EIFR = _BV(INTF0);
    EIMSK = _BV(INT0);
}

void hal_start_ticks(void)
{
    TCNT1 = 0;
    TIFR1 = _BV(OCF1A);
    TIMSK1 = _BV(OCIE1A);
    TCCR1B = _BV(WGM12) | _BV(CS10);
}

void hal_stop_ticks(void)
{
    uint8_t status = SREG;
    cli();
    EIMSK = 0;
    TIMSK1 = 0;
    TCCR1B = _BV(WGM12);
    ADCSRA &= (uint8_t) ~(_BV(ADIE) | _BV(ADSC));
    row_due = false;
    SREG = status;
}

ISR(INT0_vect)
{
    EIMSK = 0;
    board_triggered();
}

// interrupts.S comes here when a tick's last conversion has ended.
ISR(__vector_row)
{
    if (!row_due)
        return;
    row_due = false;
    int16_t code = code_of(ADC);
    if (++ticks % SLOW_EVERY_TICKS == 0) {
        slow_input = (ticks & SLOW_EVERY_TICKS) ? FIRST_SLOW_INPUT + 1 : FIRST_SLOW_INPUT;
        convert(slow_input, CONVERT_SLOW);
    }
    board_row(two_inputs ? code_of(first_result) : code, code);
}

ISR(TIMER1_COMPA_vect)
{
    if (--laps_left)
        return;
    laps_left = tick_laps;
    if (row_due) {
        // The last row is unfinished. It is given up as lost, so that no later one is shifted.
        wait_for_conversion();
        board_row_lost();
    }
    hal_attend();
    if (!board_tick())
        return;
    if (slow_input)
        collect_slow_input();
    row_due = true;
    GPIOR0 = two_inputs;
    convert(first_input, CONVERT_FAST);
    hal_attend();
}

ISR(TIMER2_COMPA_vect)
{
    milliseconds++;
}

static void set_up(void)
{
    // A hang first brings the watchdog's interrupt, which starts this program again. Only a hang with interrupts off goes on to
    // the reset, since the old Nano bootloader never gets past one. Either way the enable pin falls, which gives 0 V.
    MCUSR = 0;
    wdt_enable(WDTO_30MS);
    WDTCSR |= _BV(WDIE);
    hal_stop_ticks();

    PORTB = SELECT_PIN;
    DDRB = SYNC_PIN | ENABLE_PIN | SELECT_PIN | MOSI_PIN | CLOCK_PIN;
    SPCR = _BV(SPE) | _BV(MSTR);
    SPSR = _BV(SPI2X);
    hal_write(0, 0);
    hal_write(1, 0);

    DIDR0 = 0x0F;
    EICRA = _BV(ISC01) | _BV(ISC00);

    // 16 MHz / 64 / 250 = 1 kHz.
    TCCR2A = _BV(WGM21);
    TCCR2B = _BV(CS22);
    OCR2A = 249;
    TIMSK2 = _BV(OCIE2A);

    TCCR0A = _BV(WGM01);
    TCCR0B = _BV(CS01);
    pace_bytes(SLOWEST_BYTE);

    // 16 MHz / 8 / 2 = 1 Mbaud, exactly.
    UCSR0A = _BV(U2X0);
    UBRR0 = 1;
    UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);
    sei();
}

int main(void)
{
    set_up();
    for (uint8_t then = 0;;) {
        wdt_reset();
        board_receive(&received);
        uint8_t now = milliseconds;
        board_poll(now - then);
        then = now;
        if (board_sent.head == board_sent.tail)
            continue;
        if (paced)
            TIMSK0 = _BV(OCIE0A);
        else
            UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0) | _BV(UDRIE0);
    }
}
