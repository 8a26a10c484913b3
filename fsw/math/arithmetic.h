/* What flight asks of the compiler, so that every target gives the same bits. */
#ifndef FSW_MATH_ARITHMETIC_H
#define FSW_MATH_ARITHMETIC_H

#include <float.h>

#include "fsw_build.h"

#if defined(__FAST_MATH__) || defined(_M_FP_FAST) || defined(__ASSOCIATIVE_MATH__) ||              \
    defined(__RECIPROCAL_MATH__) || defined(__NO_SIGNED_ZEROS__) ||                                \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "-ffast-math and its parts change flight's bits and remove its checks for NaN. Drop them."
#endif
#if DBL_MANT_DIG != 53
#error "Flight needs doubles of 64 bits, and this compiler's are not. Look for an option for them."
#endif
#if defined(FLT_EVAL_METHOD) && FLT_EVAL_METHOD == 2
#error "The x87 unit's excess precision changes flight's bits. Build with -msse2 -mfpmath=sse."
#endif

#ifdef __clang__
#pragma STDC FP_CONTRACT OFF /* for a build that gives no flags, as an FMU's importer may */
#endif

#if defined(__GNUC__) && defined(__ARM_EABI__) && !(defined(__ARM_FP) && __ARM_FP & 8)
#define FSW_OWN_ADDITION /* see addition.c */
#ifndef FSW_ADDITION_ITSELF
__asm__(".weakref __aeabi_dadd, slewkit_add\n.global slewkit_add\n"
        ".weakref __aeabi_dsub, slewkit_subtract\n.global slewkit_subtract");
#endif
#endif

/* Where doubles are worked in software, vectors are passed by address: see by_address.py. */
#if defined(__GNUC__) && !defined(__clang__) &&                                                    \
    (defined(FSW_OWN_ADDITION) || (defined(__riscv) && !defined(__riscv_d)))
#define FSW_ADDRESSABLE __extension__ double end[0];
#ifndef FSW_BY_VALUE
#define FSW_BY_ADDRESS
/* Inlining saves nothing beside such sums, and adds each function's stack to its caller's. */
#pragma GCC optimize("no-inline-functions", "no-inline-functions-called-once")
/* These three leave fewer doubles to be carried across calls, which saves a little flash. */
#pragma GCC optimize("ira-algorithm=priority", "no-tree-loop-im", "no-move-loop-invariants")
#endif
#else
#define FSW_ADDRESSABLE
#endif

#endif
