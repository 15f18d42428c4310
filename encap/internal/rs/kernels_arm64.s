//go:build !noasm

#include "textflag.h"

// The shift kernels feed four columns a step. The code words take turns, so that
// the processor overlaps their table look-ups.
#define ALL      R0
#define COLUMN     R1
#define LIMIT      R2
#define STRIDE   R3
#define STRIDE2  R4
#define STRIDE3  R5
#define SLICE0   R6
#define SLICE1   R7
#define SLICE2   R8
#define SLICE3   R9
#define REGISTER R10
#define ROW_END  R11

#define PREPARE(sliceBytes) \
	ADD  COLUMN, LIMIT               \
	LSL  $1, STRIDE, STRIDE2     \
	ADD  STRIDE, STRIDE2, STRIDE3 \
	ADD  $sliceBytes, SLICE0, SLICE1 \
	ADD  $sliceBytes, SLICE1, SLICE2 \
	ADD  $sliceBytes, SLICE2, SLICE3 \
	VEOR V31.B16, V31.B16, V31.B16

// FEEDBACK leaves in R12 to R15 the first four bytes of the register plus the
// code word's next four.
#define FEEDBACK \
	MOVWU   (REGISTER), R16      \
	MOVBU   (COLUMN)(STRIDE), R13  \
	MOVBU   (COLUMN)(STRIDE2), R14 \
	MOVBU   (COLUMN)(STRIDE3), R15 \
	MOVBU.P 1(COLUMN), R12         \
	EOR     R16>>8, R13          \
	EOR     R16>>16, R14         \
	EOR     R16>>24, R15         \
	EOR     R16, R12             \
	AND     $0xFF, R13           \
	AND     $0xFF, R14           \
	AND     $0xFF, R12

// func shift16NEON(all *registers, data []byte, interleave int, slices *uint64)
TEXT ·shift16NEON(SB), NOSPLIT, $0-48
	MOVD all+0(FP), ALL
	MOVD data_base+8(FP), COLUMN
	MOVD data_len+16(FP), LIMIT
	MOVD interleave+32(FP), STRIDE
	MOVD slices+40(FP), SLICE0
	PREPARE(4096)
	B    test

step:
	MOVD ALL, REGISTER
	ADD  STRIDE, COLUMN, ROW_END

word:
	FEEDBACK
	FMOVQ   (REGISTER), F0
	ADD     R12<<4, SLICE0, R12
	ADD     R13<<4, SLICE1, R13
	ADD     R14<<4, SLICE2, R14
	ADD     R15<<4, SLICE3, R15
	FMOVQ   (R12), F1
	FMOVQ   (R13), F2
	FMOVQ   (R14), F3
	FMOVQ   (R15), F4
	VEXT    $4, V31.B16, V0.B16, V0.B16
	VEOR    V2.B16, V1.B16, V1.B16
	VEOR    V3.B16, V0.B16, V0.B16
	VEOR    V4.B16, V1.B16, V1.B16
	VEOR    V1.B16, V0.B16, V0.B16
	FMOVQ.P F0, 32(REGISTER)
	CMP     ROW_END, COLUMN
	BLO     word
	ADD     STRIDE3, COLUMN

test:
	CMP LIMIT, COLUMN
	BLO step
	RET

// func shift32NEON(all *registers, data []byte, interleave int, slices *uint64)
TEXT ·shift32NEON(SB), NOSPLIT, $0-48
	MOVD all+0(FP), ALL
	MOVD data_base+8(FP), COLUMN
	MOVD data_len+16(FP), LIMIT
	MOVD interleave+32(FP), STRIDE
	MOVD slices+40(FP), SLICE0
	PREPARE(8192)
	B    test

step:
	MOVD ALL, REGISTER
	ADD  STRIDE, COLUMN, ROW_END

word:
	FEEDBACK
	VLD1   (REGISTER), [V0.B16, V1.B16]
	ADD    R12<<5, SLICE0, R12
	ADD    R13<<5, SLICE1, R13
	ADD    R14<<5, SLICE2, R14
	ADD    R15<<5, SLICE3, R15
	VLD1   (R12), [V2.B16, V3.B16]
	VLD1   (R13), [V4.B16, V5.B16]
	VLD1   (R14), [V6.B16, V7.B16]
	VLD1   (R15), [V8.B16, V9.B16]
	VEXT   $4, V1.B16, V0.B16, V0.B16
	VEXT   $4, V31.B16, V1.B16, V1.B16
	VEOR   V4.B16, V2.B16, V2.B16
	VEOR   V5.B16, V3.B16, V3.B16
	VEOR   V6.B16, V0.B16, V0.B16
	VEOR   V7.B16, V1.B16, V1.B16
	VEOR   V8.B16, V2.B16, V2.B16
	VEOR   V9.B16, V3.B16, V3.B16
	VEOR   V2.B16, V0.B16, V0.B16
	VEOR   V3.B16, V1.B16, V1.B16
	VST1.P [V0.B16, V1.B16], 32(REGISTER)
	CMP    ROW_END, COLUMN
	BLO    word
	ADD    STRIDE3, COLUMN

test:
	CMP LIMIT, COLUMN
	BLO step
	RET

// func combineNEON(dst *row, coefficients []byte, rows *row, nibbles *[256][32]byte)
TEXT ·combineNEON(SB), NOSPLIT, $0-48
	MOVD  dst+0(FP), R0
	MOVD  coefficients_base+8(FP), R1
	MOVD  coefficients_len+16(FP), R2
	MOVD  rows+32(FP), R3
	MOVD  nibbles+40(FP), R4
	VMOVI $0x0F, V31.B16
	VMOVI $0, V0.B16
	VMOVI $0, V1.B16
	CBZ   R2, done

row:
	MOVBU.P 1(R1), R5
	VLD1.P  32(R3), [V2.B16, V3.B16]
	ADD     R5<<5, R4, R5
	VLD1    (R5), [V6.B16, V7.B16]   // the images of the low and of the high nibbles
	VUSHR   $4, V2.B16, V4.B16
	VUSHR   $4, V3.B16, V5.B16
	VAND    V31.B16, V2.B16, V2.B16
	VAND    V31.B16, V3.B16, V3.B16
	VTBL    V4.B16, [V7.B16], V4.B16
	VTBL    V5.B16, [V7.B16], V5.B16
	VTBL    V2.B16, [V6.B16], V2.B16
	VTBL    V3.B16, [V6.B16], V3.B16
	VEOR    V4.B16, V0.B16, V0.B16
	VEOR    V5.B16, V1.B16, V1.B16
	VEOR    V2.B16, V0.B16, V0.B16
	VEOR    V3.B16, V1.B16, V1.B16
	SUB     $1, R2
	CBNZ    R2, row

done:
	VST1 [V0.B16, V1.B16], (R0)
	RET
