// What the boards say of themselves, and how tasks are put together.
#include "daqmx.h"
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TIMEBASE 100e6
#define INPUT_RATE 250e3

// Settings change only on a task that exists, has channels and is not running.
#define IDLE_TASK(task, handle)                                                                                                  \
    struct task *task = task_of(handle);                                                                                         \
    if (!task)                                                                                                                   \
        return BAD_TASK;                                                                                                         \
    if (task->kind == EMPTY || task->running)                                                                                    \
    return task->running ? fail(RUNNING, "The task is running.") : fail(NO_CHANNELS, "The task has no channels.")

// Board 0 has nothing.
static const struct board *board_of(const char *device)
{
    int number = strncmp(device, "Dev", 3) == 0 ? atoi(device + 3) : 0;
    return &boards[number >= 1 && number <= BOARDS ? number : 0];
}

static int32_t known(const char *device)
{
    return board_of(device)->product ? 0 : fail(NO_DEVICE, "There is no such device.");
}

static int32_t require(bool holds)
{
    return holds ? 0 : fail(BAD_VALUE, "The value is not supported for this property.");
}

static int32_t list(const char *device, const char *prefix, int count, char *text, uint32_t size)
{
    for (int i = 0, at = 0; i < count && at < (int)size; i++)
        at += snprintf(text + at, size - at, "%s%s/%s%d", i ? ", " : "", device, prefix, i);
    return known(device);
}

int32_t DAQmxGetSysDevNames(char *text, uint32_t size)
{
    snprintf(text, size, "Dev1, Dev2, Dev3, Dev4");
    return 0;
}

int32_t DAQmxGetDevProductType(const char device[], char *text, uint32_t size)
{
    snprintf(text, size, "%s", board_of(device)->product ?: "");
    return known(device);
}

int32_t DAQmxGetDevAIPhysicalChans(const char device[], char *text, uint32_t size)
{
    return list(device, "ai", board_of(device)->inputs, text, size);
}

int32_t DAQmxGetDevAOPhysicalChans(const char device[], char *text, uint32_t size)
{
    return list(device, "ao", OUTPUTS, text, size);
}

int32_t DAQmxGetDevDOLines(const char device[], char *text, uint32_t size)
{
    return list(device, board_of(device)->output_port ? "port1/line" : "port0/line", LINES, text, size);
}

int32_t DAQmxGetDevDILines(const char device[], char *text, uint32_t size)
{
    return list(device, "port0/line", LINES, text, size);
}

int32_t DAQmxGetDevDOMaxRate(const char device[], double *rate)
{
    *rate = 1e6;
    return board_of(device)->clocks_digital ? 0 : fail(NOT_ON_DEVICE, "The device does not support this property.");
}

int32_t DAQmxGetDevDIMaxRate(const char device[], double *rate)
{
    return DAQmxGetDevDOMaxRate(device, rate);
}

int32_t DAQmxGetDevAIMaxMultiChanRate(const char device[], double *rate)
{
    *rate = INPUT_RATE;
    return known(device);
}

int32_t DAQmxGetDevAOMaxRate(const char device[], double *rate)
{
    *rate = 900e3;
    return known(device);
}

int32_t DAQmxGetDevAOVoltageRngs(const char device[], double *pairs, uint32_t size)
{
    if (size < 2)
        return fail(BUFFER_TOO_SMALL, "The array is too small.");
    pairs[0] = -10, pairs[1] = 10;
    return known(device);
}

int32_t DAQmxGetDevAISampModes(const char device[], int32_t *modes, uint32_t size)
{
    if (size < 3)
        return fail(BUFFER_TOO_SMALL, "The array is too small.");
    modes[0] = FINITE, modes[1] = CONTINUOUS;
    if (board_of(device)->single_points)
        modes[2] = SINGLE_POINT;
    return known(device);
}

int32_t DAQmxGetDevAISimultaneousSamplingSupported(const char device[], bool32 *supported)
{
    *supported = 0;
    return known(device);
}

int32_t DAQmxCreateTask(const char name[], TaskHandle *handle)
{
    (void)name;
    for (int i = 0; i < MOST_TASKS; i++) {
        if (tasks[i].kind == FREE) {
            tasks[i] = (struct task){.kind = EMPTY, .regenerates = true, .conversions = INPUT_RATE};
            *handle = &tasks[i];
            return 0;
        }
    }
    return fail(RESERVED, "Too many tasks are open.");
}

int32_t DAQmxClearTask(TaskHandle handle)
{
    struct task *task = task_of(handle);
    if (!task)
        return BAD_TASK;
    int32_t error = task->error;
    free(task->buffer);
    *task = (struct task){.kind = FREE};
    return error;
}

// The form takes the device's number and the channel's, and ends in %n.
static bool parse(const char *name, const char *form, int channels, int *device, int *channel)
{
    int end = 0;
    return sscanf(name, form, device, channel, &end) == 2 && end > 0 && name[end] == 0 && *device >= 1 && *device <= BOARDS &&
           *channel >= 0 && *channel < channels;
}

static int32_t add(TaskHandle handle, enum kind kind, int device, int channel, double range)
{
    struct task *task = task_of(handle);
    if (!task)
        return BAD_TASK;
    if (task->running || task->buffer)
        return fail(RUNNING, "The task is in use.");
    if ((task->kind != EMPTY && (task->kind != kind || task->device != device)) || task->channels == MOST_CHANNELS)
        return fail(MIXED_CHANNELS, "A task holds channels of one kind.");
    task->kind = kind, task->device = device;
    task->range[task->channels] = range;
    task->channel[task->channels++] = channel;
    return 0;
}

// The upper half of the inputs are the lower half's second poles.
static bool has_second_pole(int device, int channel)
{
    return channel < boards[device].inputs / 2;
}

int32_t DAQmxGetPhysicalChanAITermCfgs(const char physical[], int32_t *modes)
{
    enum { RSE_BIT = 1, NRSE_BIT = 2, DIFFERENTIAL_BIT = 4 };
    int device, channel;
    if (!parse(physical, "Dev%d/ai%d%n", INPUTS, &device, &channel))
        return fail(NO_CHANNEL, "The physical channel does not exist.");
    *modes = RSE_BIT | NRSE_BIT | (has_second_pole(device, channel) ? DIFFERENTIAL_BIT : 0);
    return 0;
}

int32_t DAQmxCreateAIVoltageChan(TaskHandle handle, const char physical[], const char name[], int32_t terminal, double least,
                                 double most, int32_t units, const char scale[])
{
    (void)name;
    int device, channel;
    if (parse(physical, "Dev%d/_ao%d_vs_aognd%n", OUTPUTS, &device, &channel))
        return add(handle, ANALOG_IN, device, INPUTS + channel, 10);
    if (!parse(physical, "Dev%d/ai%d%n", INPUTS, &device, &channel))
        return fail(NO_CHANNEL, "The physical channel does not exist.");

    double reach = fmax(-least, most);
    if (terminal == DEFAULT_TERMINAL)
        terminal = has_second_pole(device, channel) ? DIFFERENTIAL : RSE;
    bool wired = terminal == RSE || terminal == NRSE || (terminal == DIFFERENTIAL && has_second_pole(device, channel));
    if (require(wired && least < most && reach <= 10 && units == VOLTS && !scale))
        return BAD_VALUE;
    terminals[channel] = terminal;
    int32_t status = add(handle, ANALOG_IN, device, channel, reach <= 0.2 ? 0.2 : reach <= 1 ? 1 : reach <= 5 ? 5 : 10);
    if (status == 0)
        task_of(handle)->differential[task_of(handle)->channels - 1] = terminal == DIFFERENTIAL;
    return status;
}

int32_t DAQmxCreateAOVoltageChan(TaskHandle handle, const char physical[], const char name[], double least, double most,
                                 int32_t units, const char scale[])
{
    (void)name;
    int device, channel;
    if (!parse(physical, "Dev%d/ao%d%n", OUTPUTS, &device, &channel))
        return fail(NO_CHANNEL, "The physical channel does not exist.");
    return require(least == -most && most <= 10 && units == VOLTS && !scale) ?: add(handle, ANALOG_OUT, device, channel, most);
}

int32_t DAQmxCreateDOChan(TaskHandle handle, const char lines[], const char name[], int32_t grouping)
{
    (void)name;
    int device, line;
    if (!parse(lines, "Dev%d/port0/line%d%n", LINES, &device, &line))
        return fail(NO_CHANNEL, "The physical channel does not exist.");
    if (boards[device].output_port != 0)
        return fail(NO_DIGITAL_OUTPUT, "The physical channel does not support digital output.");
    return require(grouping == 0 || grouping == 1) ?: add(handle, DIGITAL_OUT, device, line, 1);
}

int32_t DAQmxCreateDIChan(TaskHandle handle, const char lines[], const char name[], int32_t grouping)
{
    (void)name;
    int device, line;
    if (!parse(lines, "Dev%d/port0/line%d%n", LINES, &device, &line))
        return fail(NO_CHANNEL, "The physical channel does not exist.");
    return require(grouping == 0) ?: add(handle, DIGITAL_IN, device, line, 1);
}

int32_t DAQmxGetAIMax(TaskHandle handle, const char channel[], double *volts)
{
    IDLE_TASK(task, handle);
    int device, wanted;
    bool external = parse(channel, "Dev%d/ai%d%n", INPUTS, &device, &wanted);
    for (int i = 0; i < task->channels && task->kind == ANALOG_IN; i++) {
        if (external ? task->channel[i] == wanted : task->channel[i] >= INPUTS) {
            *volts = task->range[i];
            return 0;
        }
    }
    return fail(NO_CHANNEL, "The channel is not in the task.");
}

int32_t DAQmxGetAIResolution(TaskHandle handle, const char channel[], double *bits)
{
    int32_t status = DAQmxGetAIMax(handle, channel, bits);
    *bits = 16;
    return status;
}

int32_t DAQmxGetAOResolution(TaskHandle handle, const char channel[], double *bits)
{
    (void)channel;
    IDLE_TASK(task, handle);
    *bits = 16;
    return require(task->kind == ANALOG_OUT);
}

// An output with a clock of its own plays here only if the inputs' start triggers it: otherwise it would be out of step.
int32_t DAQmxCfgSampClkTiming(TaskHandle handle, const char source[], double rate, int32_t edge, int32_t mode, uint64_t samples)
{
    IDLE_TASK(task, handle);
    char leader[32];
    snprintf(leader, sizeof leader, "/Dev%d/ai/SampleClock", task->device);
    task->follows = task->kind != ANALOG_IN;
    task->own_clock = task->kind == ANALOG_OUT && !source[0];
    if ((task->kind == DIGITAL_OUT || task->kind == DIGITAL_IN) && !boards[task->device].clocks_digital)
        return require(false);
    bool timed =
        mode == SINGLE_POINT ? boards[task->device].single_points : (mode == FINITE || mode == CONTINUOUS) && samples >= 2;
    if (require(timed && samples < 1u << 24 && edge == RISING && rate > 0 &&
                strcmp(source, task->follows && !task->own_clock ? leader : "") == 0))
        return BAD_VALUE;

    // A rate that does not divide the timebase is rounded up.
    task->rate = TIMEBASE / floor(TIMEBASE / rate + 1e-6);
    task->mode = mode;
    task->rows = mode == SINGLE_POINT ? 1 : samples;
    return 0;
}

int32_t DAQmxGetSampClkRate(TaskHandle handle, double *rate)
{
    IDLE_TASK(task, handle);
    *rate = task->rate;
    return require(task->mode != ON_DEMAND);
}

int32_t DAQmxSetAIConvRate(TaskHandle handle, double rate)
{
    IDLE_TASK(task, handle);
    if (!boards[task->device].delays_conversions)
        return fail(NOT_IN_TASK, "The property is not supported by the device.");
    task->conversions = rate;
    return require(task->kind == ANALOG_IN && rate > 0 && rate <= INPUT_RATE);
}

int32_t DAQmxSetDelayFromSampClkDelayUnits(TaskHandle handle, int32_t units)
{
    IDLE_TASK(task, handle);
    task->delay_units = units;
    return require(task->kind == ANALOG_IN && units == SECONDS);
}

int32_t DAQmxSetDelayFromSampClkDelay(TaskHandle handle, double delay)
{
    IDLE_TASK(task, handle);
    task->delay = delay;
    return require(task->kind == ANALOG_IN && delay > 0);
}

int32_t DAQmxCfgDigEdgeStartTrig(TaskHandle handle, const char source[], int32_t edge)
{
    IDLE_TASK(task, handle);
    int device, pin;
    task->triggered = true;
    if (task->own_clock)
        return require(edge == RISING && strstr(source, "/ai/StartTrigger"));
    return require(task->mode != ON_DEMAND && edge == RISING && parse(source, "/Dev%d/PFI%d%n", 1, &device, &pin));
}

int32_t DAQmxCfgOutputBuffer(TaskHandle handle, uint32_t samples)
{
    IDLE_TASK(task, handle);
    if (require(task->follows && !task->buffer && samples >= 2))
        return BAD_VALUE;
    task->rows = samples;
    return 0;
}

int32_t DAQmxSetWriteRegenMode(TaskHandle handle, int32_t mode)
{
    IDLE_TASK(task, handle);
    task->regenerates = false;
    return require(task->kind != ANALOG_IN && mode == NO_REGENERATION);
}

int32_t DAQmxSetRealTimeConvLateErrorsToWarnings(TaskHandle handle, bool32 on)
{
    IDLE_TASK(task, handle);
    task->forgives = on;
    return 0;
}
