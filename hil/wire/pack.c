#include "hil/wire/pack.h"

enum {
    NIL = 0xc0,
    FALSE = 0xc2,
    TRUE = 0xc3,
    FLOAT32 = 0xca,
    FLOAT64 = 0xcb,
    UINT8 = 0xcc,
    INT8 = 0xd0,
    INT64 = 0xd3,
    ARRAY16 = 0xdc,
    MAP16 = 0xde
};

/* Big-endian. */
static uint64_t take(Reader *in, int bytes)
{
    uint64_t value = 0;
    in->failed |= in->end - in->at < bytes;
    for (int i = 0; !in->failed && i < bytes; i++) {
        value = value << 8 | *in->at++;
    }
    return value;
}

double read_number(Reader *in)
{
    const int type = (int)take(in, 1);
    if (type < 0x80 || type >= 0xe0) {
        return type < 0x80 ? type : type - 256;
    }
    if (type == FLOAT64) {
        const uint64_t bits = take(in, 8);
        double value;
        memcpy(&value, &bits, sizeof value);
        return value;
    }
    if (type == FLOAT32) {
        const uint32_t bits = (uint32_t)take(in, 4);
        float value;
        memcpy(&value, &bits, sizeof value);
        return value;
    }
    if (type >= UINT8 && type <= INT64) {
        const int bytes = 1 << (type & 3);
        const uint64_t bits = take(in, bytes), sign = UINT64_C(1) << (8 * bytes - 1);
        return type >= INT8 && bits & sign ? -(double)(sign - (bits ^ sign)) : (double)bits;
    }
    in->failed |= type != FALSE && type != TRUE;
    return type == TRUE;
}

uint32_t read_whole(Reader *in)
{
    const double value = read_number(in);
    in->failed |= !(value >= 0 && value <= UINT32_MAX && value == (uint32_t)value);
    return in->failed ? 0 : (uint32_t)value;
}

static uint32_t read_length(Reader *in, int short_type, int long_type)
{
    const int type = (int)take(in, 1);
    if ((type & 0xf0) == short_type) {
        return (uint32_t)type & 15;
    }
    in->failed |= type != long_type && type != long_type + 1;
    return (uint32_t)take(in, type == long_type ? 2 : 4);
}

uint32_t read_array(Reader *in)
{
    return read_length(in, 0x90, ARRAY16);
}

uint32_t read_map(Reader *in)
{
    return read_length(in, 0x80, MAP16);
}

bool is_map_next(const Reader *in)
{
    Reader ahead = *in;
    read_map(&ahead);
    return !ahead.failed;
}

Head read_head(Reader *in)
{
    Head head;
    read_array(in);
    head.kind = read_whole(in);
    head.session = read_whole(in);
    head.number = read_whole(in);
    return head;
}

void read_field(Reader *in, const Field *field, uint32_t first, void *record)
{
    const bool nil = in->at < in->end && *in->at == NIL;
    in->at += nil;
    const uint32_t count = nil ? 0 : field->size == 1 ? 1 : read_array(in);
    in->failed |= first > field->size || count > field->size - first;
    for (int i = 0; !in->failed && i < (int)count; i++) {
        const double value = read_number(in);
        in->failed |= !field_set(field, record, (int)first + i, value);
    }
}

void read_record(Reader *in, const Layout *layout, void *record)
{
    const uint32_t count = read_array(in);
    memset(record, 0, layout->bytes);
    in->failed |= count > (uint32_t)layout->count;
    for (uint32_t i = 0; !in->failed && i < count; i++) {
        read_field(in, &layout->fields[i], 0, record);
    }
}

static void put(Writer *out, int type, uint64_t value, int bytes)
{
    out->failed |= out->end - out->at <= bytes;
    if (!out->failed) {
        *out->at++ = (uint8_t)type;
        while (bytes--) {
            *out->at++ = (uint8_t)(value >> 8 * bytes);
        }
    }
}

void write_nil(Writer *out)
{
    put(out, NIL, 0, 0);
}

void write_whole(Writer *out, uint32_t value)
{
    const int size = (value > 0xff) + (value > 0xffff);
    put(out, value < 0x80 ? (int)value : UINT8 + size, value, value < 0x80 ? 0 : 1 << size);
}

void write_real(Writer *out, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    put(out, FLOAT64, bits, 8);
}

void write_array(Writer *out, uint32_t count)
{
    put(out, count < 16 ? 0x90 + (int)count : ARRAY16, count, count < 16 ? 0 : 2);
}

void write_head(Writer *out, const Head *head, uint32_t kind, uint32_t more)
{
    write_array(out, 3 + more);
    write_whole(out, kind);
    write_whole(out, head->session);
    write_whole(out, head->number);
}

void write_refusal(Writer *out, const Head *head, uint32_t code, uint32_t detail)
{
    write_head(out, head, KIND_REFUSED, 2);
    write_whole(out, code);
    write_whole(out, detail);
}

void write_text(Writer *out, const char *text)
{
    int length = 0;
    while (length < 31 && text[length]) {
        length++;
    }
    put(out, 0xa0 + length, 0, 0);
    for (int i = 0; i < length; i++) {
        put(out, (uint8_t)text[i], 0, 0);
    }
}

/* Negative zero is not one: its sign must arrive, as digests take every bit. */
static bool is_zero(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return !bits;
}

void write_record(Writer *out, const Layout *layout, const void *record)
{
    write_array(out, (uint32_t)layout->count);
    for (const Field *field = layout->fields; field < layout->fields + layout->count; field++) {
        if (field->flags & FIELD_WHOLE) {
            write_whole(out, (uint32_t)(int32_t)field_get(field, record, 0));
            continue;
        }
        int count = field->size;
        if (count > 1) {
            while (count && is_zero(field_get(field, record, count - 1))) {
                count--;
            }
            write_array(out, (uint32_t)count);
        }
        for (int i = 0; i < count; i++) {
            write_real(out, field_get(field, record, i));
        }
    }
}
