/* Describes a record's fields, for code that walks any record: the wire codec and telecommands.
 * The tables are generated from the Python declarations. */
#ifndef FSW_STORAGE_FIELDS_H
#define FSW_STORAGE_FIELDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "fsw_build.h"

enum {
    FIELD_WHOLE = 1,
    FIELD_POSITIVE = 2,
    FIELD_PARTIAL = 4,    /* `size` is a capacity */
    FIELD_SETTABLE = 8,   /* by telecommand */
    FIELD_RESTORING = 16, /* a matrix gain whose diagonal no telecommand may make negative */
    FIELD_INERTIA = 32
};

typedef struct {
    uint16_t number; /* its permanent one */
    uint16_t offset; /* [bytes] */
    uint16_t size;   /* how many numbers: int32_t if FIELD_WHOLE, otherwise double */
    uint16_t flags;
    const double *limits; /* the least and the most */
} Field;

typedef struct {
    const Field *fields;
    int count;
    size_t bytes;
} Layout;

/* NULL if this build has no such field. */
static inline const Field *layout_find(const Layout *layout, int number)
{
    for (int i = 0; i < layout->count; i++) {
        if (layout->fields[i].number == number) {
            return &layout->fields[i];
        }
    }
    return NULL;
}

static inline double field_get(const Field *field, const void *record, int index)
{
    const unsigned char *at = (const unsigned char *)record + field->offset;
    if (field->flags & FIELD_WHOLE) {
        int32_t whole;
        memcpy(&whole, at, sizeof whole);
        return whole;
    }
    double value;
    memcpy(&value, at + (size_t)index * sizeof value, sizeof value);
    return value;
}

/* Whether the value lies within the field's declared limits. */
static inline bool field_admits(const Field *field, double value)
{
    return value >= field->limits[0] && value <= field->limits[1] &&
           (!(field->flags & FIELD_POSITIVE) || value > 0) &&
           (!(field->flags & FIELD_WHOLE) || value == (int32_t)value);
}

/* Stores one number. Refuses only what would be unsafe: a whole field out of its limits, other
 * than the zero that stands for an absent part. */
static inline bool field_set(const Field *field, void *record, int index, double value)
{
    unsigned char *at = (unsigned char *)record + field->offset;
    if (!(field->flags & FIELD_WHOLE)) {
        memcpy(at + (size_t)index * sizeof value, &value, sizeof value);
        return true;
    }
    if (value != 0 && !field_admits(field, value)) {
        return false;
    }
    const int32_t whole = (int32_t)value;
    memcpy(at, &whole, sizeof whole);
    return true;
}

#endif
