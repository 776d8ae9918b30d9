// The board's own frames. Each waits until the ring has room for all of it.
#include "run.h"

byte_ring board_sent;

static volatile bool report_due;
static bool info_due, loaded_due, heard;
static uint16_t sequence;
static uint32_t loaded, unreported_ms;

// The number of the oldest input row that is yet to be sent, and its place in the ring.
static uint32_t first_row, first_slot;

void report_soon(void)
{
    report_due = true;
}

void report_info_soon(void)
{
    info_due = true;
}

void report_loaded_soon(uint32_t bytes)
{
    loaded = bytes;
    loaded_due = true;
}

void report_heard(uint16_t number)
{
    sequence = number;
    heard = true;
}

void report_new_run(void)
{
    first_row = first_slot = 0;
}

void report_discard_rows(void)
{
    first_row += run.samples_made - run.samples_sent + run.dropped;
    run.samples_sent = run.samples_made;
    run.dropped = 0;
}

static bool begin(frame_writer *writer, uint8_t type, uint32_t payload_bytes)
{
    message_header header = {type, sequence};
    if (ring_room(&board_sent) < 1 + sizeof header + payload_bytes + FRAME_OVERHEAD)
        return false;
    if (type == INFO) {
        // A zero first, to end whatever an earlier host left unread.
        board_sent.bytes[board_sent.head] = 0;
        board_sent.head = ring_next(board_sent.head);
    }
    frame_begin(writer, &board_sent);
    frame_put(writer, &header, sizeof header);
    heard = false;
    return true;
}

static void send_info(void)
{
    uint32_t name_bytes = 0;
    while (name_bytes < sizeof hal_design.name && hal_design.name[name_bytes])
        name_bytes++;
    info_message_2 info = {
        .base.version = 2,
        .base.features = FEATURE_TRIGGER | FEATURE_LOOP | FEATURE_PROGRAM | FEATURE_SAFE_LINES | FEATURE_WAITS,
        .base.clock_hz = hal_design.clock_hz,
        .base.shortest_period = hal_design.shortest_period,
        .base.buffer_words = QUEUE_WORDS,
        .base.range_mv = hal_design.range_mv,
        .base.inputs = hal_design.inputs,
        .base.slow_inputs = hal_design.slow_inputs,
        .base.outputs = 2,
        .base.input_bits = hal_design.input_bits,
        .base.output_bits = hal_design.output_bits,
        .base.levels = {run_levels[0], run_levels[1]},
        .digital_outputs = 8,
        .program_bytes = PROGRAM_MAX_BYTES,
        .link_rate = hal_link_rate(),
        .tick_cycles = hal_design.tick_cycles,
        .loop_delay_ns = hal_design.loop_delay_ns,
        .input_noise_uv = hal_design.input_noise_uv,
        .output_noise_uv = hal_design.output_noise_uv,
    };
    frame_writer writer;
    if (!begin(&writer, INFO, (uint32_t)sizeof info + name_bytes))
        return;
    frame_put(&writer, &info, sizeof info);
    frame_put(&writer, hal_design.name, name_bytes);
    frame_end(&writer);
    info_due = false;
}

static void send_loaded(void)
{
    frame_writer writer;
    if (!begin(&writer, LOADED, sizeof loaded))
        return;
    frame_put(&writer, &loaded, sizeof loaded);
    frame_end(&writer);
    loaded_due = false;
}

static void send_report(uint32_t rows)
{
    uint32_t row_bytes = 2 * run.sample_words, extra = run.may_wait ? sizeof(wait_report) : 0;
    frame_writer writer;
    if (!begin(&writer, REPORT, (uint32_t)sizeof(report_message_2) + extra + rows * row_bytes))
        return;

    // The lock delays a tick, so it covers only the copying of whole words.
    report_due = false;
    hal_lock();
    uint32_t state = run.state, queued = run.row + run.ahead, resumed = run.resumed, missed = run.missed;
    uint32_t left = run.samples_made - run.samples_sent - rows;
    hal_unlock();
    if (!rows && !left) {
        hal_lock();
        if (run.samples_made == run.samples_sent) {
            first_row += run.dropped;
            run.dropped = 0;
        }
        hal_unlock();
    }

    // A fault is told with the run's last rows, since the host reads no further.
    if (state > RUNNING && left) {
        state = RUNNING;
        report_due = true;
    }
    report_message_2 report = {
        .base = {.run = run.number, .state = (uint8_t)state, .first = first_row, .queued = queued, .resumed = resumed},
        .cause = state > RUNNING ? run.cause : 0,
        .value = state > RUNNING ? run.value : 0,
    };
    report.base.missed = (uint16_t)missed;
    for (uint8_t i = 0; i < hal_design.slow_inputs; i++)
        report.base.slow[i] = hal_slow_input(i);
    frame_put(&writer, &report, sizeof report);
    if (extra) {
        wait_report waits = {run.waited, {run.latest[0], run.latest[1]}};
        frame_put(&writer, &waits, state == WAITING ? sizeof waits : sizeof waits.waited);
    }

    uint32_t to_end = run.sample_capacity - first_slot, before_wrap = rows < to_end ? rows : to_end;
    frame_put(&writer, run_samples + first_slot * run.sample_words, before_wrap * row_bytes);
    frame_put(&writer, run_samples, (rows - before_wrap) * row_bytes);
    frame_end(&writer);

    first_slot = rows < to_end ? first_slot + rows : rows - to_end;
    first_row += rows;
    run.samples_sent += rows;
    unreported_ms = 0;
}

void report_what_is_due(uint32_t elapsed_ms)
{
    if (unreported_ms < REPORT_EVERY_MS)
        unreported_ms += elapsed_ms;
    uint32_t rows = run.samples_made - run.samples_sent;
    if (info_due)
        send_info();
    else if (loaded_due)
        send_loaded();
    else if (rows && rows >= run.block)
        send_report(run.block);
    else if (report_due || run.dropped || (unreported_ms >= REPORT_EVERY_MS && (heard || rows)))
        send_report(rows);
}
