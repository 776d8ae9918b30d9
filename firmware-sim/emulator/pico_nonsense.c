#include "pico_nonsense.h"

#include "program.h"

#include <string.h>

enum { OUTPUT_WORDS = 119 };

uint32_t nonsense_below(uint32_t bound)
{
    static uint32_t seed = 1952;
    seed ^= seed << 13;
    seed ^= seed >> 17;
    seed ^= seed << 5;
    return seed % bound;
}

static uint32_t any_number(void)
{
    uint32_t size = nonsense_below(3) ? nonsense_below(PROGRAM_LARGEST_IN_TABLE) : PROGRAM_LARGEST_IN_TABLE;
    return nonsense_below(2) ? size : -size;
}

uint32_t nonsense_image(uint32_t image[NONSENSE_IMAGE_WORDS])
{
    uint32_t instructions = 1 + nonsense_below(16), registers = REGISTER_FIRST_VARIABLE + 4, rows = 2 + nonsense_below(30);
    const uint32_t header[HEADER_WORDS] = {
        [HEADER_MAGIC] = PROGRAM_MAGIC,
        [HEADER_INSTRUCTIONS] = instructions,
        [HEADER_REGISTERS] = registers,
        [HEADER_INPUTS] = PROGRAM_MAX_INPUTS,
        [HEADER_VALUES] = PROGRAM_MAX_VALUES,
        [HEADER_VARIABLES] = 3,
        [HEADER_STARTS] = 2,
        [HEADER_ROWS] = rows,
        [HEADER_PAIRS] = 2,
        [HEADER_OUTPUT_SHIFT] = nonsense_below(31),
        [HEADER_SATURATION] = INT16_MAX,
    };
    memcpy(image, header, sizeof header);
    uint32_t words = HEADER_WORDS;
    for (uint32_t i = 1; i < instructions; i++) {
        uint32_t operation = OP_LOAD + nonsense_below(OP_COUNT - OP_LOAD);
        uint32_t n = operation < OP_LOOKUP ? nonsense_below(31) : 2 * nonsense_below(2);
        image[words++] = operation | nonsense_below(registers) << 8 | nonsense_below(registers) << 16 | n << 24;
    }
    image[words++] = OP_OUTPUT;
    for (uint32_t n = registers + 2 * 3 + 2 * 2 * rows; n; n--)
        image[words++] = any_number();

    while (nonsense_below(3) == 0)
        image[nonsense_below(nonsense_below(2) ? HEADER_WORDS + instructions : words)] ^= 1u << nonsense_below(32);
    uint32_t sum = PROGRAM_MAGIC;
    for (uint32_t i = HEADER_CHECKSUM + 1; i < words; i++) {
        sum = (sum ^ image[i]) * 0x01000193u;
        sum ^= sum >> 15;
    }
    image[HEADER_CHECKSUM] = nonsense_below(20) ? sum : 0;
    return nonsense_below(20) ? 4 * words : nonsense_below(4 * NONSENSE_IMAGE_WORDS);
}

void nonsense_arm(arm_message_2 *setup, uint8_t run, uint32_t program_bytes, uint32_t program_crc)
{
    static const uint8_t loops[] = {0, FEATURE_LOOP, FEATURE_PROGRAM, FEATURE_PROGRAM, FEATURE_PROGRAM};
    for (uint32_t i = 0; i < sizeof *setup; i++)
        ((uint8_t *)setup)[i] = (uint8_t)nonsense_below(256);
    uint8_t loop = loops[nonsense_below(sizeof loops)];
    setup->base.features = (uint8_t)(loop | nonsense_below(2) | (nonsense_below(4) ? 0u : FEATURE_WAITS));
    setup->base.period = nonsense_below(2) ? 2000 : setup->base.period;
    setup->base.laps = (uint16_t)(1 + nonsense_below(3));
    setup->sensed %= MAX_INPUTS;
    setup->driven %= 2;
    setup->base.inputs = (uint8_t)(nonsense_below(16) | 1u << setup->sensed);
    setup->base.outputs = (uint8_t)(nonsense_below(4) | 1u << setup->driven);
    setup->controls = loop == FEATURE_PROGRAM ? (uint8_t)nonsense_below(MAX_CONTROLS + 1) : loop == FEATURE_LOOP;
    setup->probes = loop == FEATURE_PROGRAM ? (uint8_t)nonsense_below(MAX_PROBES + 1) : 0;
    setup->base.block = (uint8_t)(1 + nonsense_below(111u / (5u + setup->probes) + 1));
    setup->base.watchdog_ms %= 1100;
    setup->base.patience = nonsense_below(4) ? 0 : setup->base.patience % 500;
    setup->base.limit &= INT16_MAX;
    setup->trip = nonsense_below(4) ? INT16_MAX : setup->trip;
    for (int i = 0; i < MAX_INPUTS; i++) {
        setup->low[i] = (int16_t)(INT16_MIN + (nonsense_below(16) ? 0 : (int)nonsense_below(200)));
        setup->high[i] = (int16_t)(INT16_MAX - (nonsense_below(16) ? 0 : (int)nonsense_below(200)));
    }
    setup->program_bytes = program_bytes;
    setup->program_crc = program_crc;
    while (nonsense_below(4) == 0)
        ((uint8_t *)setup)[nonsense_below(sizeof *setup)] = (uint8_t)nonsense_below(256);
    setup->base.run = run;
}

uint32_t nonsense_output(uint8_t *payload, const arm_message_2 *setup, uint32_t first, bool honest)
{
    bool loop = setup->base.features & (FEATURE_LOOP | FEATURE_PROGRAM);
    uint32_t width = 1u + (setup->base.outputs == 3 ? 2u : 1u) - loop + setup->controls;
    uint32_t mask = (nonsense_below(3) ? nonsense_below(1u << width) : 0) | honest;
    uint32_t varying = (uint32_t)__builtin_popcount(mask), constant = width - varying;
    uint32_t rows = nonsense_below(varying ? (OUTPUT_WORDS - constant) / varying + 1 : 300);
    output_message_2 message = {first, (uint16_t)rows, (uint16_t)mask};
    memcpy(payload, &message, sizeof message);
    for (uint32_t row = 0; honest && row < rows; row++)
        payload[sizeof message + 2 * (constant + row * varying)] = nonsense_lines(first + row);
    if (!honest && nonsense_below(10) == 0)
        payload[nonsense_below(sizeof message)] ^= (uint8_t)(1u << nonsense_below(8));
    return (uint32_t)sizeof message + 2 * (constant + rows * varying);
}
