// Starting tasks, and moving samples through them.
#include "daqmx.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

// The time that passes when a client asks for samples and there are none.
#define POLL 0.02

#define SOUND_TASK(task, handle)                                                                                                 \
    struct task *task = task_of(handle);                                                                                         \
    if (!task)                                                                                                                   \
        return BAD_TASK;                                                                                                         \
    if (task->error)                                                                                                             \
    return fail(task->error, "The task has stopped on an error.")

static double *buffer_of(struct task *task)
{
    return task->buffer ?: (task->buffer = calloc(task->rows * task->channels, sizeof(double)));
}

// A board has one timing engine of each kind. An output that starts after its clock would be out of step, so that is refused too.
static int32_t claim(const struct task *task)
{
    for (const struct task *other = tasks; other < tasks + MOST_TASKS; other++) {
        if (other == task || !other->running || other->device != task->device)
            continue;
        if (other->kind == task->kind)
            return fail(RESERVED, "The resource is reserved.");
        if (task->follows && other->kind == ANALOG_IN)
            return fail(RUNNING, "The task's clock is already running.");
    }
    return 0;
}

int32_t routed(const struct task *task)
{
    return task->follows && !task->own_clock && !boards[task->device].shares_clock
               ? fail(NO_ROUTE, "The hardware does not support the route from ai/SampleClock.")
               : 0;
}

int32_t DAQmxTaskControl(TaskHandle handle, int32_t action)
{
    enum { RESERVE = 4 };
    SOUND_TASK(task, handle);
    return action != RESERVE ? fail(BAD_VALUE, "Only reserving is simulated.") : routed(task) ?: claim(task);
}

int32_t DAQmxStartTask(TaskHandle handle)
{
    SOUND_TASK(task, handle);
    if (task->kind == EMPTY || task->running)
        return task->running ? fail(RUNNING, "The task is running.") : fail(NO_CHANNELS, "The task has no channels.");
    if (task->follows && task->kind != DIGITAL_IN && task->mode != SINGLE_POINT && task->put < 2)
        return fail(NOTHING_WRITTEN, "The output buffer is empty.");
    if (routed(task) < 0)
        return NO_ROUTE;
    bool leads = task->kind == ANALOG_IN && task->mode != ON_DEMAND;
    if (leads && task->delay + task->channels / task->conversions > 1 / task->rate)
        return fail(BAD_VALUE, "The conversions do not fit in a sample.");
    int32_t status = claim(task);
    if (status < 0)
        return status;
    if (leads || task->kind == DIGITAL_IN)
        buffer_of(task);
    if (leads) {
        bench.expect(1 / task->rate);
        task->next_tick = now + 1e-9;
    }
    task->running = true;
    return 0;
}

int32_t DAQmxIsTaskDone(TaskHandle handle, bool32 *done)
{
    SOUND_TASK(task, handle);
    *done = !task->running || (task->mode == FINITE && (task->follows ? task->got : task->put) == task->rows);
    return 0;
}

int32_t DAQmxGetReadAvailSampPerChan(TaskHandle handle, uint32_t *samples)
{
    SOUND_TASK(task, handle);
    if (task->kind != ANALOG_IN || !task->running)
        return fail(NOT_RUNNING, "The task is not acquiring.");
    if (task->put == task->got)
        SimElapse(POLL);
    *samples = (uint32_t)(task->put - task->got);
    return 0;
}

int32_t DAQmxWaitForNextSampleClock(TaskHandle handle, double timeout, bool32 *late)
{
    SOUND_TASK(task, handle);
    if (task->kind != ANALOG_IN || task->mode != SINGLE_POINT || !task->running)
        return fail(NOT_RUNNING, "The task is not running in single points.");
    *late = task->put > task->got;
    if (*late && !task->forgives)
        return fail(MISSED_CLOCK, "A sample clock was missed.");
    if (task->next_tick - now > timeout)
        return fail(READ_TIMEOUT, "The wait timed out.");
    SimElapse(task->next_tick - now + 1e-12);
    return *late ? -MISSED_CLOCK : 0;
}

int32_t DAQmxReadAnalogF64(TaskHandle handle, int32_t samples, double timeout, bool32 layout, double volts[], uint32_t size,
                           int32_t *done, const bool32 *reserved)
{
    SOUND_TASK(task, handle);
    *done = 0;
    if (task->kind != ANALOG_IN || layout != BY_SCAN || samples < 1 || reserved)
        return fail(BAD_VALUE, "The task cannot be read like this.");
    if (size < (uint32_t)(samples * task->channels))
        return fail(BUFFER_TOO_SMALL, "The array is too small.");
    if (task->mode == ON_DEMAND) {
        if (claim(task) < 0)
            return RESERVED;
        for (; *done < samples; ++*done, now += 10e-6)
            convert(task, &volts[*done * task->channels]);
        return 0;
    }

    if (!task->running)
        return fail(NOT_RUNNING, "The task has not been started.");
    if (task->mode == FINITE && task->got + samples > task->rows)
        return fail(PAST_THE_END, "The acquisition has no more samples.");
    if (task->mode == SINGLE_POINT && task->put > task->got)
        task->got = task->put - 1;
    if (task->put - task->got < (uint64_t)samples)
        SimElapse(fmin(timeout, (samples - (task->put - task->got)) / task->rate));
    for (; *done < samples && task->got < task->put; ++*done)
        memcpy(&volts[*done * task->channels], &task->buffer[task->got++ % task->rows * task->channels],
               task->channels * sizeof(double));
    return *done == samples ? 0 : fail(READ_TIMEOUT, "The samples have not been acquired yet.");
}

// Each line is a channel of its own, so a row has a byte for each.
int32_t DAQmxReadDigitalLines(TaskHandle handle, int32_t samples, double timeout, bool32 layout, uint8_t lines[], uint32_t size,
                              int32_t *done, int32_t *width, const bool32 *reserved)
{
    SOUND_TASK(task, handle);
    *done = 0, *width = 1;
    if (task->kind != DIGITAL_IN || layout != BY_SCAN || samples < 1 || timeout <= 0 || reserved)
        return fail(BAD_VALUE, "The task cannot be read like this.");
    if (size < (uint32_t)(samples * task->channels))
        return fail(BUFFER_TOO_SMALL, "The array is too small.");
    if (!task->running)
        return fail(NOT_RUNNING, "The task has not been started.");
    if (task->mode == SINGLE_POINT && task->put > task->got)
        task->got = task->put - 1;
    for (; *done < samples && task->got < task->put; ++*done, task->got++) {
        for (int i = 0; i < task->channels; i++)
            *lines++ = (uint8_t)task->buffer[task->got % task->rows * task->channels + i];
    }
    return *done == samples ? 0 : fail(READ_TIMEOUT, "The samples have not been acquired yet.");
}

static int32_t write_row(struct task *task, bool32 auto_start, const double *row)
{
    for (int i = 0; i < task->channels; i++) {
        if (!(fabs(row[i]) <= task->range[i]))
            return fail(OUT_OF_RANGE, "A sample is outside the channel's range.");
    }
    if ((task->mode == ON_DEMAND || task->mode == SINGLE_POINT) && !task->running && !auto_start)
        return fail(NOT_RUNNING, "The task has not been started.");
    if (task->mode == ON_DEMAND) {
        int32_t status = claim(task);
        if (status == 0)
            apply(task, row);
        return status;
    }
    if (task->mode == SINGLE_POINT)
        task->got = task->put;
    if (task->put - task->got == task->rows)
        return fail(WRITE_TIMEOUT, "The buffer has no room.");
    memcpy(&buffer_of(task)[task->put++ % task->rows * task->channels], row, task->channels * sizeof(double));
    return 0;
}

int32_t DAQmxWriteAnalogF64(TaskHandle handle, int32_t samples, bool32 auto_start, double timeout, bool32 layout,
                            const double volts[], int32_t *done, const bool32 *reserved)
{
    SOUND_TASK(task, handle);
    int32_t status = task->kind == ANALOG_OUT && layout == BY_SCAN && timeout > 0 && !reserved
                         ? 0
                         : fail(BAD_VALUE, "The task cannot be written like this.");
    for (*done = 0; status == 0 && *done < samples; *done += status == 0)
        status = write_row(task, auto_start, &volts[*done * task->channels]);
    return status;
}

int32_t DAQmxWriteDigitalLines(TaskHandle handle, int32_t samples, bool32 auto_start, double timeout, bool32 layout,
                               const uint8_t lines[], int32_t *done, const bool32 *reserved)
{
    SOUND_TASK(task, handle);
    int32_t status = task->kind == DIGITAL_OUT && layout == BY_SCAN && timeout > 0 && !reserved
                         ? 0
                         : fail(BAD_VALUE, "The task cannot be written like this.");
    for (*done = 0; status == 0 && *done < samples; *done += status == 0) {
        double row[MOST_CHANNELS];
        for (int i = 0; i < task->channels; i++)
            row[i] = *lines++;
        status = write_row(task, auto_start, row);
    }
    return status;
}
