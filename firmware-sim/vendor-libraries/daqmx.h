// A stand-in for NI-DAQmx with four boards on one bench, which `boards` describes.
// Its time passes only while the client waits, or when a test calls SimElapse.
#pragma once
#include <stdbool.h>
#include <stdint.h>

typedef void *TaskHandle;
typedef uint32_t bool32;

enum { VOLTS = 10348, SECONDS = 10364, RISING = 10280, NO_REGENERATION = 10158, BY_SCAN = 1 };
enum { ON_DEMAND = 0, FINITE = 10178, CONTINUOUS = 10123, SINGLE_POINT = 12522 };
enum { DEFAULT_TERMINAL = -1, RSE = 10083, NRSE = 10078, DIFFERENTIAL = 10106 };
enum {
    RESERVED = -50103,
    NO_ROUTE = -89136,
    NO_DIGITAL_OUTPUT = -200012,
    BAD_VALUE = -200077,
    BAD_TASK = -200088,
    NO_CHANNEL = -200170,
    NOT_ON_DEVICE = -200197,
    NO_DEVICE = -200220,
    BUFFER_TOO_SMALL = -200229,
    PAST_THE_END = -200278,
    OVERWRITTEN = -200279,
    READ_TIMEOUT = -200284,
    STARVED = -200290,
    WRITE_TIMEOUT = -200292,
    NOT_IN_TASK = -200452,
    NOTHING_WRITTEN = -200462,
    NOT_RUNNING = -200473,
    NO_CHANNELS = -200478,
    RUNNING = -200479,
    MIXED_CHANNELS = -200559,
    OUT_OF_RANGE = -200561,
    MISSED_CLOCK = -209802,
};
enum { BOARDS = 4, INPUTS = 16, OUTPUTS = 2, LINES = 8, MOST_CHANNELS = 16, MOST_TASKS = 16 };
enum kind { FREE, EMPTY, ANALOG_IN, ANALOG_OUT, DIGITAL_OUT, DIGITAL_IN };

struct board {
    const char *product;
    int inputs, output_port; // The first digital port that can be an output.
    bool single_points, shares_clock, clocks_digital, delays_conversions;
};

struct task {
    enum kind kind;
    int device, channels, channel[MOST_CHANNELS]; // Inputs from INPUTS on read the outputs back.
    double range[MOST_CHANNELS];
    bool differential[MOST_CHANNELS];
    int32_t mode, delay_units, error;
    double rate, delay, conversions, next_tick;
    bool follows, own_clock, triggered, regenerates, forgives, running;
    uint64_t rows, put, got; // Of the buffer: its size, and how many rows have gone in and come out.
    double *buffer;
};

struct bench {
    void (*expect)(double period);
    void (*drive)(int32_t output, double volts); // Output -1 - n is line n of port 0.
    void (*advance)(double seconds);
    double (*sense)(int32_t input); // Input -1 is PFI0, and -1 - n is line n from 1 on.
};

extern const struct board boards[BOARDS + 1]; // By the number in DevN.
extern struct task tasks[MOST_TASKS];
extern struct bench bench;
extern int32_t terminals[INPUTS];
extern double now;

int32_t fail(int32_t code, const char *why);
struct task *task_of(const void *handle);
void apply(const struct task *task, const double *row);
void convert(const struct task *task, double *row);
int32_t DAQmxClearTask(TaskHandle handle);
int32_t routed(const struct task *task);
void SimElapse(double seconds);
