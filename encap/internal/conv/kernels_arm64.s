//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

#define TOP_BITS V30.B16
#define PLACES   V31.B16 // byte n has bit n mod 8

#define PREPARE_PACK \
	VMOVI $0x80, TOP_BITS          \
	MOVD  $0x8040201008040201, R15 \
	VDUP  R15, V31.D2

// PACK turns the 64 bytes of a to d, each all ones or all zeros, into the bits of a's low half.
#define PACK(a, b, c, d) \
	VAND  PLACES, a, a \
	VAND  PLACES, b, b \
	VAND  PLACES, c, c \
	VAND  PLACES, d, d \
	VADDP b, a, a      \
	VADDP d, c, c      \
	VADDP c, a, a      \
	VADDP a, a, a

// func advanceNEON(decided *uint64, steps int, first, second *byte, w *weights, wires *wiring)
//
// The 64 metrics are in V0 to V3. States n and n+32 come from the same two states,
// with the branch metrics exchanged.
TEXT ·advanceNEON(SB), NOSPLIT, $0-48
	MOVD  decided+0(FP), R0
	MOVD  steps+8(FP), R1
	MOVD  first+16(FP), R2
	MOVD  second+24(FP), R3
	MOVD  w+32(FP), R4
	MOVD  wires+40(FP), R6
	ADD   $(256*4), R4, R5
	VLD1  (R6), [V26.B16, V27.B16] // the branches with decision 0 into states 0 to 31
	ADD   $const_states, R6
	VLD1  (R6), [V28.B16, V29.B16] // and those with decision 1
	PREPARE_PACK
	VMOVI $0, V0.B16
	VMOVI $0, V1.B16
	VMOVI $0, V2.B16
	VMOVI $0, V3.B16

step:
	MOVBU.P 2(R2), R6
	MOVBU.P 2(R3), R7
	VUZP1   V1.B16, V0.B16, V4.B16 // even states
	VUZP1   V3.B16, V2.B16, V5.B16
	FMOVS   (R4)(R6<<2), F12
	FMOVS   (R5)(R7<<2), F13
	VUZP2   V1.B16, V0.B16, V6.B16 // odd states
	VUZP2   V3.B16, V2.B16, V7.B16
	VADD    V13.B16, V12.B16, V12.B16
	VTBL    V26.B16, [V12.B16], V8.B16
	VTBL    V27.B16, [V12.B16], V9.B16
	VTBL    V28.B16, [V12.B16], V10.B16
	VTBL    V29.B16, [V12.B16], V11.B16

	// The paths with decision 0, and those with decision 1.
	VADD V8.B16, V4.B16, V0.B16
	VADD V9.B16, V5.B16, V1.B16
	VADD V10.B16, V4.B16, V2.B16
	VADD V11.B16, V5.B16, V3.B16
	VADD V10.B16, V6.B16, V12.B16
	VADD V11.B16, V7.B16, V13.B16
	VADD V8.B16, V6.B16, V14.B16
	VADD V9.B16, V7.B16, V15.B16

	VSUB   V0.B16, V12.B16, V16.B16
	VSUB   V1.B16, V13.B16, V17.B16
	VSUB   V2.B16, V14.B16, V18.B16
	VSUB   V3.B16, V15.B16, V19.B16
	VCMTST TOP_BITS, V16.B16, V16.B16
	VCMTST TOP_BITS, V17.B16, V17.B16
	VCMTST TOP_BITS, V18.B16, V18.B16
	VCMTST TOP_BITS, V19.B16, V19.B16
	VBIT   V16.B16, V12.B16, V0.B16
	VBIT   V17.B16, V13.B16, V1.B16
	VBIT   V18.B16, V14.B16, V2.B16
	VBIT   V19.B16, V15.B16, V3.B16

	PACK(V16.B16, V17.B16, V18.B16, V19.B16)
	SUB     $1, R1
	FMOVD.P F16, (8*const_lanes)(R0)
	CBNZ    R1, step
	RET

// A shift takes its count mod 64, which is the path's state.
#define FOLLOW(path, decided) \
	LSR path, decided \
	AND $1, decided   \
	ADD path<<1, decided, path

// func traceNEON(paths *[lanes]uint64, steps []decisions)
TEXT ·traceNEON(SB), NOSPLIT, $0-32
	MOVD paths+0(FP), R0
	MOVD steps_base+8(FP), R1
	MOVD steps_len+16(FP), R2
	CBZ  R2, done
	ADD  R2<<5, R1
	LDP  (R0), (R4, R5)
	LDP  16(R0), (R6, R7)

step:
	LDP.W -32(R1), (R8, R9)
	LDP   16(R1), (R10, R11)
	SUB   $1, R2
	FOLLOW(R4, R8)
	FOLLOW(R5, R9)
	FOLLOW(R6, R10)
	FOLLOW(R7, R11)
	CBNZ  R2, step
	STP   (R4, R5), (R0)
	STP   (R6, R7), 16(R0)

done:
	RET

#define LOAD_SIGNS(even, odd) \
	VLD2.P 32(R0), [even, odd]  \
	VCMTST TOP_BITS, even, even \
	VCMTST TOP_BITS, odd, odd

// func signsNEON(symbols *[wordSymbols]byte) (even, odd uint64)
TEXT ·signsNEON(SB), NOSPLIT, $0-24
	MOVD  symbols+0(FP), R0
	PREPARE_PACK
	LOAD_SIGNS(V0.B16, V1.B16)
	LOAD_SIGNS(V2.B16, V3.B16)
	LOAD_SIGNS(V4.B16, V5.B16)
	LOAD_SIGNS(V6.B16, V7.B16)
	PACK(V0.B16, V2.B16, V4.B16, V6.B16)
	PACK(V1.B16, V3.B16, V5.B16, V7.B16)
	FMOVD F0, even+8(FP)
	FMOVD F1, odd+16(FP)
	RET
