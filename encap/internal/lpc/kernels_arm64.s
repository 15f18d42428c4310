//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// vectors.go explains the method, and tables.go holds what these kernels read by
// name. A vector has one byte of each of 16 words.

#define LOW_NIBBLES V31.B16
#define TOP_BITS    V30.B16

#define LOAD_TABLE(symbol, v) \
	MOVD $symbol(SB), R15 \
	VLD1 (R15), [v.B16]

// LOAD_TWO loads a linearMap, or two tables.
#define LOAD_TWO(symbol, offset, low, high) \
	MOVD $symbol+offset(SB), R15 \
	VLD1 (R15), [low.B16, high.B16]

#define LOOK_UP(table, index, result) VTBL index.B16, [table.B16], result.B16

#define NIBBLES(v, low, high) \
	VUSHR $4, v.B16, high.B16 \
	VAND  LOW_NIBBLES, v.B16, low.B16

// ADD_LINEAR adds to sum the image of the nibbles low and high. It overwrites V14 and V15.
#define ADD_LINEAR(lowTable, highTable, low, high, addend, sum) \
	LOOK_UP(lowTable, low, V14)      \
	LOOK_UP(highTable, high, V15)    \
	VEOR V14.B16, addend.B16, sum.B16 \
	VEOR V15.B16, sum.B16, sum.B16

// RECOVER turns a coded byte into a plain one, given the checks of rows in V5 and
// the mask of the failing column in V6.
#define RECOVER(coded, rowMasks, check, a, b) \
	LOOK_UP(rowMasks, V5, a)          \
	LOOK_UP(V24, check, b)            \
	VAND  V6.B16, a.B16, a.B16        \
	VEOR  a.B16, coded.B16, coded.B16 \
	VUSHR $1, coded.B16, a.B16        \
	VEOR  a.B16, coded.B16, coded.B16 \
	VBIT  TOP_BITS, b.B16, coded.B16

// func decodeNEON(plain, coded, mask *byte, words int) (faulty bool)
TEXT ·decodeNEON(SB), NOSPLIT, $0-33
	MOVD  plain+0(FP), R0
	MOVD  coded+8(FP), R1
	MOVD  mask+16(FP), R2
	MOVD  words+24(FP), R3
	LSR   $4, R3
	VMOVI $0x0F, LOW_NIBBLES
	VMOVI $0x80, TOP_BITS
	VMOVI $0xF0, V29.B16     // word.ParitySense
	VMOVI $0, V28.B16        // the faults
	LOAD_TWO(·sumMaps, 0, V16, V17)
	LOAD_TWO(·sumMaps, linearMap__size, V18, V19)
	LOAD_TWO(·rowMasks, 0, V20, V21)
	LOAD_TABLE(·columnMasks, V22)
	LOAD_TABLE(·checkFaults, V23)
	LOAD_TABLE(·firstBits, V24)

words:
	VLD3.P 48(R1), [V0.B16, V1.B16, V2.B16]
	VLD2.P 32(R2), [V12.B16, V13.B16]
	SUB    $1, R3
	NIBBLES(V0, V4, V5)
	NIBBLES(V1, V6, V7)
	VEOR   V29.B16, V2.B16, V2.B16
	ADD_LINEAR(V16, V17, V4, V5, V2, V2)
	ADD_LINEAR(V18, V19, V6, V7, V2, V2)
	NIBBLES(V2, V4, V5)                     // the checks of columns and of rows
	LOOK_UP(V22, V4, V6)
	LOOK_UP(V23, V4, V14)
	LOOK_UP(V23, V5, V15)
	VORR   V14.B16, V28.B16, V28.B16
	VORR   V15.B16, V28.B16, V28.B16
	RECOVER(V0, V20, V5, V8, V9)
	RECOVER(V1, V21, V4, V10, V11)
	VEOR   V12.B16, V0.B16, V0.B16
	VEOR   V13.B16, V1.B16, V1.B16
	VST2.P [V0.B16, V1.B16], 32(R0)
	CBNZ   R3, words

	VUADDLV V28.B16, V28
	VMOV    V28.H[0], R4
	CMP     $0, R4
	CSET    NE, R4
	MOVB    R4, faulty+32(FP)
	RET

// func analyseNEON(notes, weights, plain, mask *byte, words int)
//
// Its notes are the two coded bytes and the parity byte.
TEXT ·analyseNEON(SB), NOSPLIT, $0-40
	MOVD  notes+0(FP), R0
	MOVD  weights+8(FP), R1
	MOVD  plain+16(FP), R2
	MOVD  mask+24(FP), R3
	MOVD  words+32(FP), R4
	VMOVI $0x0F, LOW_NIBBLES
	VMOVI $0xF0, V29.B16     // word.ParitySense
	LOAD_TWO(·parityMaps, 0, V16, V17)
	LOAD_TWO(·parityMaps, linearMap__size, V18, V19)
	LOAD_TWO(·integrateMap, 0, V20, V21)
	LOAD_TABLE(·onesWeights, V22)
	LOAD_TABLE(·firstPairs, V23)

words:
	VLD2.P 32(R2), [V0.B16, V1.B16]
	VLD2.P 32(R3), [V2.B16, V3.B16]
	SUB    $16, R4
	VEOR   V2.B16, V0.B16, V0.B16
	VEOR   V3.B16, V1.B16, V1.B16
	NIBBLES(V0, V4, V5)
	NIBBLES(V1, V6, V7)
	LOOK_UP(V20, V4, V0)
	LOOK_UP(V21, V5, V8)
	LOOK_UP(V20, V6, V1)
	LOOK_UP(V21, V7, V9)
	VEOR   V8.B16, V0.B16, V0.B16
	VEOR   V9.B16, V1.B16, V1.B16
	ADD_LINEAR(V16, V17, V4, V5, V29, V2)
	ADD_LINEAR(V18, V19, V6, V7, V2, V2)
	VCNT   V0.B16, V4.B16
	VCNT   V1.B16, V5.B16
	VCNT   V2.B16, V6.B16
	VST1.P [V0.B16, V1.B16, V2.B16], 48(R0)
	LOOK_UP(V22, V4, V4)
	LOOK_UP(V22, V5, V5)
	VUMAX  V4.B16, V5.B16, V7.B16
	VUMIN  V4.B16, V5.B16, V8.B16
	LOOK_UP(V23, V7, V7)
	VUSRA  $1, V8.B16, V7.B16
	VSLI   $4, V6.B16, V7.B16
	VST1.P [V7.B16], 16(R1)
	CBNZ   R4, words
	RET

// ORIENT inverts a coded byte unless its disparity opposes the balance that it meets,
// whose sign is the opposite of V3's where flips is negative.
#define ORIENT(coded, ones, flips) \
	LOOK_UP(V17, ones, ones)           \
	VEOR  V3.B16, flips.B16, flips.B16 \
	VEOR  flips.B16, ones.B16, ones.B16 \
	VAND  TOP_BITS, ones.B16, ones.B16 \
	VCMEQ V29.B16, ones.B16, ones.B16  \
	VEOR  ones.B16, coded.B16, coded.B16

// func emitNEON(coded, notes, balances *byte, words int)
TEXT ·emitNEON(SB), NOSPLIT, $0-32
	MOVD  coded+0(FP), R0
	MOVD  notes+8(FP), R1
	MOVD  balances+16(FP), R2
	MOVD  words+24(FP), R3
	VMOVI $0x80, TOP_BITS
	VMOVI $0, V29.B16
	LOAD_TABLE(·onesWeights, V16)
	LOAD_TABLE(·onesDisparities, V17)

words:
	VLD1.P 48(R1), [V0.B16, V1.B16, V2.B16]
	VLD1.P 16(R2), [V3.B16]
	SUB    $16, R3
	VCNT   V0.B16, V4.B16
	VCNT   V1.B16, V5.B16
	VSUB   V3.B16, V29.B16, V8.B16
	LOOK_UP(V16, V4, V6)
	LOOK_UP(V16, V5, V7)
	VUMIN  V3.B16, V8.B16, V8.B16           // the size of the balance
	VUMAX  V6.B16, V7.B16, V9.B16
	VSUB   V7.B16, V6.B16, V6.B16           // negative if the first byte is the lesser
	VSUB   V9.B16, V8.B16, V8.B16           // negative if the greater crosses zero
	VAND   V8.B16, V6.B16, V6.B16
	VEOR   V8.B16, V6.B16, V7.B16
	ORIENT(V0, V4, V6)
	ORIENT(V1, V5, V7)
	VST3.P [V0.B16, V1.B16, V2.B16], 48(R0)
	CBNZ   R3, words
	RET

// A tile is 16 lanes of 16 steps. Parting its bytes by their index mod 4, twice over,
// transposes it: VLD4 does that once, and DEAL once more.

// DEAL takes steps n, n+4, n+8 and n+12 of each four lanes, and stores each of those steps.
#define DEAL(a, b, c, d, n) \
	VUZP1 b.B16, a.B16, V16.B16     \
	VUZP2 b.B16, a.B16, V17.B16     \
	VUZP1 d.B16, c.B16, V18.B16     \
	VUZP2 d.B16, c.B16, V19.B16     \
	VUZP1 V18.B16, V16.B16, V20.B16 \
	VUZP1 V19.B16, V17.B16, V21.B16 \
	VUZP2 V18.B16, V16.B16, V22.B16 \
	VUZP2 V19.B16, V17.B16, V23.B16 \
	FMOVQ F20, (64*n)(R0)           \
	FMOVQ F21, (64*(n+4))(R0)       \
	FMOVQ F22, (64*(n+8))(R0)       \
	FMOVQ F23, (64*(n+12))(R0)

// func transposeToLanes(dst, src *[blockWords]byte)
TEXT ·transposeToLanes(SB), NOSPLIT, $0-16
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R1
	MOVD $(const_lanes/16), R2

tile:
	VLD4.P 64(R1), [V0.B16, V1.B16, V2.B16, V3.B16]
	VLD4.P 64(R1), [V4.B16, V5.B16, V6.B16, V7.B16]
	VLD4.P 64(R1), [V8.B16, V9.B16, V10.B16, V11.B16]
	VLD4.P 64(R1), [V12.B16, V13.B16, V14.B16, V15.B16]
	DEAL(V0, V4, V8, V12, 0)
	DEAL(V1, V5, V9, V13, 1)
	DEAL(V2, V6, V10, V14, 2)
	DEAL(V3, V7, V11, V15, 3)
	ADD    $16, R0
	SUB    $1, R2
	CBNZ   R2, tile
	RET

// COLLECT undoes DEAL.
#define COLLECT(a, b, c, d, n) \
	FMOVQ (64*n)(R1), F20           \
	FMOVQ (64*(n+4))(R1), F21       \
	FMOVQ (64*(n+8))(R1), F22       \
	FMOVQ (64*(n+12))(R1), F23      \
	VZIP1 V22.B16, V20.B16, V16.B16 \
	VZIP1 V23.B16, V21.B16, V17.B16 \
	VZIP2 V22.B16, V20.B16, V18.B16 \
	VZIP2 V23.B16, V21.B16, V19.B16 \
	VZIP1 V17.B16, V16.B16, a.B16   \
	VZIP2 V17.B16, V16.B16, b.B16   \
	VZIP1 V19.B16, V18.B16, c.B16   \
	VZIP2 V19.B16, V18.B16, d.B16

// func transposeFromLanes(dst, src *[blockWords]byte)
TEXT ·transposeFromLanes(SB), NOSPLIT, $0-16
	MOVD dst+0(FP), R0
	MOVD src+8(FP), R1
	MOVD $(const_lanes/16), R2

tile:
	COLLECT(V0, V4, V8, V12, 0)
	COLLECT(V1, V5, V9, V13, 1)
	COLLECT(V2, V6, V10, V14, 2)
	COLLECT(V3, V7, V11, V15, 3)
	VST4.P [V0.B16, V1.B16, V2.B16, V3.B16], 64(R0)
	VST4.P [V4.B16, V5.B16, V6.B16, V7.B16], 64(R0)
	VST4.P [V8.B16, V9.B16, V10.B16, V11.B16], 64(R0)
	VST4.P [V12.B16, V13.B16, V14.B16, V15.B16], 64(R0)
	ADD    $16, R1
	SUB    $1, R2
	CBNZ   R2, tile
	RET

// In the last two kernels V0 to V3 hold a sum or a balance for each lane. EACH does an
// operation for all four, in turn, so that no instruction waits for the one before it.
// It also gives it the step's packed weights, and two spare registers.
#define EACH(operation) \
	operation(V0, V4, V8, V12)  \
	operation(V1, V5, V9, V13)  \
	operation(V2, V6, V10, V14) \
	operation(V3, V7, V11, V15)

#define UNPACK(balance, pair, a, b)       NIBBLES(pair, pair, a)
#define FIND_PARITY(balance, pair, a, b)  LOOK_UP(V16, a, a)
#define FIND_FIRST(balance, pair, a, b)   LOOK_UP(V17, pair, a)
#define FIND_SECOND(balance, pair, a, b)  LOOK_UP(V18, pair, a)
#define ADD_FOUND(balance, pair, a, b)    VADD a.B16, balance.B16, balance.B16
#define FIND_SIGN(balance, pair, a, b)    VCMTST TOP_BITS, balance.B16, b.B16
#define TOWARDS_ZERO(balance, pair, a, b) \
	VEOR b.B16, a.B16, a.B16             \
	VADD b.B16, balance.B16, balance.B16 \
	VSUB a.B16, balance.B16, balance.B16

// func sumWeights(sums *[lanes]byte, weights *[blockWords]byte)
TEXT ·sumWeights(SB), NOSPLIT, $0-16
	MOVD  sums+0(FP), R0
	MOVD  weights+8(FP), R1
	MOVD  $(const_blockWords/const_lanes), R2
	VMOVI $0x0F, LOW_NIBBLES
	LOAD_TABLE(·onesDisparities, V16)
	LOAD_TABLE(·pairSums, V17)
	VMOVI $0, V0.B16
	VMOVI $0, V1.B16
	VMOVI $0, V2.B16
	VMOVI $0, V3.B16

step:
	VLD1.P 64(R1), [V4.B16, V5.B16, V6.B16, V7.B16]
	SUB    $1, R2
	EACH(UNPACK)
	EACH(FIND_PARITY)
	EACH(ADD_FOUND)
	EACH(FIND_FIRST)
	EACH(ADD_FOUND)
	CBNZ   R2, step
	VST1   [V0.B16, V1.B16, V2.B16, V3.B16], (R0)
	RET

// func steer(balances *[blockWords]byte, ends, starts *[lanes]byte, weights *[blockWords]byte)
TEXT ·steer(SB), NOSPLIT, $0-32
	MOVD  balances+0(FP), R0
	MOVD  ends+8(FP), R3
	MOVD  starts+16(FP), R4
	MOVD  weights+24(FP), R1
	MOVD  $(const_blockWords/const_lanes), R2
	VMOVI $0x0F, LOW_NIBBLES
	VMOVI $0x80, TOP_BITS
	LOAD_TABLE(·onesDisparities, V16)
	LOAD_TABLE(·greaterWeights, V17)
	LOAD_TABLE(·lesserWeights, V18)
	VLD1  (R4), [V0.B16, V1.B16, V2.B16, V3.B16]

step:
	VLD1.P 64(R1), [V4.B16, V5.B16, V6.B16, V7.B16]
	SUB    $1, R2
	EACH(UNPACK)
	EACH(FIND_PARITY)
	EACH(ADD_FOUND)
	EACH(FIND_FIRST)
	VST1.P [V0.B16, V1.B16, V2.B16, V3.B16], 64(R0)
	EACH(FIND_SIGN)
	EACH(TOWARDS_ZERO)
	EACH(FIND_SECOND)
	EACH(FIND_SIGN)
	EACH(TOWARDS_ZERO)
	CBNZ   R2, step
	VST1   [V0.B16, V1.B16, V2.B16, V3.B16], (R3)
	RET
