/* As much of msgpack as the wire needs, with no allocation. A reader or writer that runs off its
 * buffer, or meets the wrong type, sets `failed` and does nothing more. */
#ifndef HIL_WIRE_PACK_H
#define HIL_WIRE_PACK_H

#include "fsw/records/fields.h"

typedef struct {
    const uint8_t *at, *end;
    bool failed;
} Reader;

typedef struct {
    uint8_t *at, *end;
    bool failed;
} Writer;

/* Any integer, float or boolean. */
double read_number(Reader *in);
uint32_t read_whole(Reader *in);
uint32_t read_array(Reader *in);
uint32_t read_map(Reader *in);

/* A number, or an array of up to field->size of them; nil and what is left out are zero. */
void read_field(Reader *in, const Field *field, void *record);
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
