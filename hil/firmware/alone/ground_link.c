#include "hil/firmware/alone/ground_link.h"

#include "fsw_configuration.h"
#include "hil/wire/frame.h"
#include "hil/wire/pack.h"

enum { EVENTS_A_REPLY = 2, STUFFING = MAX_REPLY / 254 + 3 };

static Unstuffer unstuffer;
static volatile size_t waiting; /* the length of a request; bytes are dropped until it is taken */
static uint8_t
    outgoing[STUFFING + MAX_REPLY]; /* a reply is written at its end, and stuffed in place */
static size_t sent, to_send;
static uint32_t session, last_number;

bool ground_link_receive(uint8_t byte)
{
    if (!waiting) {
        waiting = unstuffer_feed(&unstuffer, byte);
    }
    return waiting;
}

static void greet(Writer *out, const Head *head, const Platform *platform)
{
    session = head->session;
    write_head(out, head, KIND_HELLO + KIND_REPLY, 9);
    write_whole(out, WIRE_VERSION);
    write_whole(out, ROLES_ALONE);
    write_whole(out, WIRE_LAYOUT);
    write_text(out, platform->name);
    write_whole(out, FLIGHT_BYTES);
    write_whole(out, platform->clock_hz);
    write_whole(out, 0);
    write_whole(out, FLIGHT_IDENTITY);
    write_whole(out, FLIGHT_SHAPE);
}

/* The console says which events it has, so a lost reply loses none. */
static void report(Flight *flight, Health *health, uint32_t cursor, Writer *out)
{
    const uint32_t unread = flight->events.count - cursor;
    const uint32_t kept = unread < EVENT_RING ? unread : EVENT_RING;
    const uint32_t count = kept < EVENTS_A_REPLY ? kept : EVENTS_A_REPLY;
    cursor = flight->events.count - kept;
    health->last_id = flight->commanding.answer.id;
    health->stray_interrupt = port_stray_interrupt() + 1;
    write_record(out, &health_layout, health);
    write_whole(out, cursor);
    write_array(out, count);
    Event event;
    for (uint32_t i = 0; i < count && events_next(&flight->events, &cursor, &event); i++) {
        write_record(out, &event_layout, &event);
    }
    Telemetry telemetry = {0};
    if (flight->started && flight_telemetry(flight, &telemetry)) {
        write_record(out, &telemetry_layout, &telemetry);
    } else {
        write_nil(out);
    }
}

/* Flight itself obeys a repeated telecommand only once. */
static bool obey(Flight *flight, int64_t next, Reader *in, const Head *head, Writer *out)
{
    Telecommand command;
    Answer answer;
    read_whole(in);
    read_record(in, &telecommand_layout, &command);
    if (!in->failed) {
        flight_command(flight, next, &command, &answer);
        write_head(out, head, KIND_COMMAND + KIND_REPLY, 2);
        write_record(out, &answer_layout, &answer);
        write_array(out, 0);
    }
    return !in->failed;
}

static size_t answer(Flight *flight, int64_t next, Health *health, const Platform *platform)
{
    Reader in = {unstuffer.frame, unstuffer.frame + crc_check(unstuffer.frame, waiting), false};
    uint8_t *reply = outgoing + STUFFING;
    Writer out = {reply, outgoing + sizeof outgoing - 4, false};
    const Head head = read_head(&in);
    const bool ours = session && head.session == session;
    if (in.failed || head.kind >= KIND_REPLY || (ours && head.number < last_number)) {
        return 0;
    }
    if (head.kind == KIND_HELLO) {
        greet(&out, &head, platform);
    } else if (!ours) {
        write_refusal(&out, &head, REFUSAL_NO_SESSION, 0);
    } else if (head.kind == KIND_WATCH) {
        write_head(&out, &head, KIND_WATCH + KIND_REPLY, 4);
        report(flight, health, read_whole(&in), &out);
    } else if (head.kind != KIND_COMMAND || !obey(flight, next, &in, &head, &out)) {
        write_refusal(&out, &head, REFUSAL_MALFORMED, 0);
    }
    last_number = head.session == session ? head.number : last_number;
    return frame_stuff(reply, crc_seal(reply, (size_t)(out.at - reply)), outgoing);
}

bool ground_link_serve(Flight *flight, int64_t next, Health *health, const Platform *platform)
{
    if (sent < to_send) {
        sent += port_offer(0, outgoing[sent]);
        return true;
    }
    if (!waiting) {
        return false;
    }
    to_send = answer(flight, next, health, platform);
    sent = waiting = 0;
    return true;
}
