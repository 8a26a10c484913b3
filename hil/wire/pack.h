/* As much of msgpack as the wire needs, with no allocation. A reader or writer that runs off its
 * buffer, or meets the wrong type, sets `failed` and does nothing more. */
#ifndef HIL_WIRE_PACK_H
#define HIL_WIRE_PACK_H

#include "hil_records.h"

typedef struct {
    const uint8_t *at, *end;
    bool failed;
} Reader;

typedef struct {
    uint8_t *at, *end;
    bool failed;
} Writer;

/* Every message begins so. */
typedef struct {
    uint32_t kind, session, number;
} Head;

Head read_head(Reader *in);

/* Begins a message with the session and number of `head`. `more` is how many entries follow. */
void write_head(Writer *out, const Head *head, uint32_t kind, uint32_t more);
void write_refusal(Writer *out, const Head *head, uint32_t code, uint32_t detail);

/* Any integer, float or boolean. */
double read_number(Reader *in);
uint32_t read_whole(Reader *in);
uint32_t read_array(Reader *in);
uint32_t read_map(Reader *in);

bool is_map_next(const Reader *in);

/* A number, or an array of them from entry `first` on; nil and what is left out are zero. */
void read_field(Reader *in, const Field *field, uint32_t first, void *record);
void read_record(Reader *in, const Layout *layout, void *record);

/* Each in the shortest form, as Python's msgpack writes it. */
void write_nil(Writer *out);
void write_whole(Writer *out, uint32_t value);
void write_real(Writer *out, double value);
void write_array(Writer *out, uint32_t count);
void write_text(Writer *out, const char *text); /* cut to 31 bytes */

/* Zeros at the end of an array are left out. */
void write_record(Writer *out, const Layout *layout, const void *record);

#endif
