// A stand-in for the MultiClamp 700B Commander, for tests under Wine. It answers the telegraph messages, and has none of the
// maker's code. The compiler lays out its packet, so it checks the offsets that hhrig reads.
//
//     commander.exe SERIAL
//
// Channel 1 is in current clamp, and channel 2 in voltage clamp. Each line on standard input changes channel 2: "gain 10",
// "filter 2000", "mode 1" or "signal 2". It logs each client that opens or closes a channel, and ends with its input.
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

#pragma pack(push, 4)
typedef struct {
    uint32_t version, size, com_port, bus, channel, mode, primary_signal;
    double primary_gain, primary_factor;
    uint32_t primary_unit;
    double primary_cutoff, capacitance, command_sensitivity;
    uint32_t secondary_signal;
    double secondary_factor;
    uint32_t secondary_unit, model;
    double secondary_gain, secondary_cutoff;
    char program_version[16], firmware_version[16], dsp_version[16], serial[16];
    double series_resistance;
    char spare[76];
} telegraph;
#pragma pack(pop)

_Static_assert(sizeof(telegraph) == 256, "The maker's header gives this size.");

enum { CHANNELS = 2, MAX_CLIENTS = 16, TYPED_LINE = WM_APP };
enum { VOLTAGE_CLAMP, CURRENT_CLAMP };
enum { PER_MILLIVOLT = 1, PER_NANOAMPERE = 6 };

static telegraph channels[CHANNELS] = {
    {.mode = CURRENT_CLAMP,
     .command_sensitivity = 400e-12,
     .primary_signal = 20,
     .primary_gain = 2,
     .primary_factor = 0.01,
     .primary_unit = PER_MILLIVOLT,
     .primary_cutoff = 10e3,
     .secondary_signal = 31,
     .secondary_gain = 1,
     .secondary_factor = 0.5,
     .secondary_unit = PER_NANOAMPERE,
     .secondary_cutoff = 100e3},
    {.mode = VOLTAGE_CLAMP,
     .command_sensitivity = 0.1,
     .primary_signal = 0,
     .primary_gain = 5,
     .primary_factor = 0.5,
     .primary_unit = PER_NANOAMPERE,
     .primary_cutoff = 4e3,
     .secondary_signal = 11,
     .secondary_gain = 2,
     .secondary_factor = 0.01,
     .secondary_unit = PER_MILLIVOLT,
     .secondary_cutoff = 10e3,
     .capacitance = 33e-12,
     .series_resistance = 9.5e6},
};

static HWND window, clients[CHANNELS][MAX_CLIENTS];
static UINT on_open, on_close, on_request, on_broadcast, identity, reconnect;
static uint32_t serial;

static LPARAM address_of(int channel)
{
    return (LPARAM)(serial | (uint32_t)(channel + 1) << 28);
}

static void send_telegraph(HWND client, int channel)
{
    COPYDATASTRUCT data = {on_request, sizeof(telegraph), &channels[channel]};
    SendMessageA(client, WM_COPYDATA, (WPARAM)window, (LPARAM)&data);
}

static void replace_client(int channel, HWND old, HWND new)
{
    for (int i = 0; i < MAX_CLIENTS; i++) {
        if (clients[channel][i] == old) {
            clients[channel][i] = new;
            printf("%s %d\n", new ? "open" : "close", channel + 1);
            return;
        }
    }
}

static void change(const char *line)
{
    const char *space = strchr(line, ' ');
    double value = space ? atof(space) : 0;
    if (!strncmp(line, "gain", 4))
        channels[1].primary_gain = value;
    if (!strncmp(line, "filter", 6))
        channels[1].primary_cutoff = value;
    if (!strncmp(line, "mode", 4))
        channels[1].mode = (uint32_t)value;
    if (!strncmp(line, "signal", 6))
        channels[1].primary_signal = (uint32_t)value;
    for (int i = 0; i < MAX_CLIENTS; i++) {
        if (clients[1][i])
            send_telegraph(clients[1][i], 1);
    }
    printf("changed %s", line);
}

static LRESULT CALLBACK receive(HWND own, UINT message, WPARAM sender, LPARAM address)
{
    HWND client = (HWND)sender;
    for (int channel = 0; channel < CHANNELS; channel++) {
        if (message == on_broadcast)
            PostMessageA(client, identity, (WPARAM)own, address_of(channel));
        if (address != address_of(channel))
            continue;
        if (message == on_open)
            replace_client(channel, NULL, client);
        if (message == on_close)
            replace_client(channel, client, NULL);
        if (message == on_request)
            send_telegraph(client, channel);
    }
    if (message == TYPED_LINE)
        change((const char *)address);
    if (message == WM_DESTROY)
        PostQuitMessage(0);
    return DefWindowProcA(own, message, sender, address);
}

static DWORD WINAPI read_lines(void *unused)
{
    (void)unused;
    for (char line[80]; fgets(line, sizeof line, stdin);)
        SendMessageA(window, TYPED_LINE, 0, (LPARAM)line);
    PostMessageA(window, WM_CLOSE, 0, 0);
    return 0;
}

int main(int count, char **arguments)
{
    if (count != 2)
        return 2;
    setvbuf(stdout, NULL, _IONBF, 0);
    serial = (uint32_t)atol(arguments[1]);
    for (int channel = 0; channel < CHANNELS; channel++) {
        telegraph *each = &channels[channel];
        each->version = 13;
        each->size = sizeof(telegraph);
        each->channel = (uint32_t)channel + 1;
        each->model = 1;
        snprintf(each->serial, sizeof each->serial, "%08u", serial);
        strcpy(each->program_version, "2.2.2.2");
    }
    on_open = RegisterWindowMessageA("MultiClampTelegraphOpenMsg");
    on_close = RegisterWindowMessageA("MultiClampTelegraphCloseMsg");
    on_request = RegisterWindowMessageA("MultiClampTelegraphRequestMsg");
    on_broadcast = RegisterWindowMessageA("MultiClampTelegraphBroadcastMsg");
    identity = RegisterWindowMessageA("MultiClampTelegraphIdMsg");
    reconnect = RegisterWindowMessageA("MultiClampTelegraphReconnectMsg");

    WNDCLASSA kind = {.lpfnWndProc = receive, .lpszClassName = "stand-in"};
    RegisterClassA(&kind);
    window = CreateWindowA(kind.lpszClassName, "Commander stand-in", 0, 0, 0, 0, 0, NULL, NULL, NULL, NULL);
    if (!window)
        return 1;
    for (int channel = 0; channel < CHANNELS; channel++)
        PostMessageA(HWND_BROADCAST, reconnect, (WPARAM)window, address_of(channel));
    CreateThread(NULL, 0, read_lines, NULL, 0, NULL);
    printf("ready\n");
    for (MSG message; GetMessageA(&message, NULL, 0, 0) > 0;)
        DispatchMessageA(&message);
    return 0;
}
