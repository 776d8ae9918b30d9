// The converters, their clock, and what a test may do to them.
#include "daqmx.h"
#include <math.h>
#include <stdio.h>
#include <string.h>

// An output has not moved yet for a conversion that comes sooner than this after the clock's edge.
#define SETTLING 2e-6

const struct board boards[BOARDS + 1] = {
    [1] = {"PCIe-6321", 16, 0, .single_points = true, .shares_clock = true, .clocks_digital = true, .delays_conversions = true},
    [2] = {"USB-6341", 16, 0, .shares_clock = true, .clocks_digital = true, .delays_conversions = true},
    [3] = {"USB-6211", 16, 1, .delays_conversions = true},
    [4] = {"USB-6002", 8, 0, .single_points = false},
};

struct task tasks[MOST_TASKS];
int32_t terminals[INPUTS];
double now;
static double levels[OUTPUTS];
static char explanation[256];
static bool floating;

static void ignore(double value)
{
    (void)value;
}

static void unwired(int32_t output, double volts)
{
    (void)output, (void)volts;
}

static double loopback(int32_t input)
{
    return input >= 0 && input < OUTPUTS ? levels[input] : 0;
}

struct bench bench = {ignore, unwired, ignore, loopback};

int32_t fail(int32_t code, const char *why)
{
    snprintf(explanation, sizeof explanation, "%s\n\nStatus Code: %d", why, code);
    return code;
}

int32_t DAQmxGetExtendedErrorInfo(char text[], uint32_t size)
{
    snprintf(text, size, "%s", explanation);
    return 0;
}

struct task *task_of(const void *handle)
{
    for (int i = 0; i < MOST_TASKS; i++) {
        if (handle == &tasks[i] && tasks[i].kind != FREE)
            return &tasks[i];
    }
    fail(BAD_TASK, "The task does not exist.");
    return NULL;
}

static double quantised(double volts, double range)
{
    double step = range / 32768;
    return fmax(-32768, fmin(32767, round(volts / step))) * step;
}

void apply(const struct task *task, const double *row)
{
    for (int i = 0; i < task->channels; i++) {
        if (task->kind == DIGITAL_OUT)
            bench.drive(-1 - task->channel[i], row[i]);
        else
            bench.drive(task->channel[i], levels[task->channel[i]] = quantised(row[i], 10));
    }
}

void convert(const struct task *task, double *row)
{
    for (int i = 0; i < task->channels; i++) {
        int channel = task->channel[i];
        // A second pole that is joined to nothing charges up, and takes the reading to the end of its range.
        double second_pole = floating && task->differential[i] ? 20 : 0;
        row[i] = quantised(channel < INPUTS ? bench.sense(channel) - second_pole : levels[channel - INPUTS], task->range[i]);
    }
}

static void play(struct task *task)
{
    if (task->mode == FINITE && task->got == task->rows)
        return;
    if (task->got < task->put || (task->regenerates && task->mode == CONTINUOUS))
        apply(task, &task->buffer[task->got++ % task->rows * task->channels]);
    else if (task->mode != SINGLE_POINT)
        task->error = STARVED;
}

// The lines are sampled on the clock's edge itself, before any output has moved.
static void sample_lines(struct task *task)
{
    if (task->mode == FINITE && task->put == task->rows)
        return;
    double *row = &task->buffer[task->put++ % task->rows * task->channels];
    for (int i = 0; i < task->channels; i++)
        row[i] = bench.sense(-1 - task->channel[i]) >= 1;
    if (task->mode == CONTINUOUS && task->put - task->got > task->rows)
        task->error = OVERWRITTEN;
}

static void tick(struct task *input)
{
    for (struct task *task = tasks; task < tasks + MOST_TASKS; task++) {
        if (task->kind == DIGITAL_IN && task->running && task->device == input->device)
            sample_lines(task);
    }
    double *row = &input->buffer[input->put++ % input->rows * input->channels];
    bool early = input->delay_units != SECONDS || input->delay < SETTLING;
    if (early)
        convert(input, row);
    for (struct task *task = tasks; task < tasks + MOST_TASKS; task++) {
        bool started = task->kind != DIGITAL_IN && (!task->own_clock || task->triggered);
        if (task->running && task->follows && started && task->device == input->device && !task->error)
            play(task);
    }
    if (!early)
        convert(input, row);
    if (input->mode == CONTINUOUS && input->put - input->got > input->rows)
        input->error = OVERWRITTEN;
    bench.advance(1 / input->rate);
}

void SimElapse(double seconds)
{
    double until = now + seconds;
    for (struct task *task = tasks; task < tasks + MOST_TASKS; task++) {
        if (task->kind != ANALOG_IN || !task->running || task->mode == ON_DEMAND)
            continue;
        if (task->triggered && task->put == 0 && bench.sense(-1) < 1) {
            task->next_tick = until + 1e-9;
            bench.advance(seconds);
        }
        for (; task->next_tick <= until && !(task->mode == FINITE && task->put == task->rows); task->next_tick += 1 / task->rate)
            tick(task);
    }
    now = until;
}

void SimAttach(const struct bench *wired)
{
    bench = *wired;
}

// Signals come on single wires, with no shield on the second poles.
void SimUseSingleWires(void)
{
    floating = true;
}

// The client's process is killed. Its buffers go with it, so each output stays at its last sample.
void SimKill(void)
{
    for (struct task *task = tasks; task < tasks + MOST_TASKS; task++)
        DAQmxClearTask(task);
}

double SimNow(void)
{
    return now;
}

int32_t SimTerminal(int32_t input)
{
    return terminals[input];
}

int32_t SimOpenTasks(void)
{
    int32_t count = 0;
    for (int i = 0; i < MOST_TASKS; i++)
        count += tasks[i].kind != FREE;
    return count;
}
