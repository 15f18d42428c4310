//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// portable.go explains these kernels. A vector takes two registers.

// Instructions on eight halfwords that Go's assembler lacks. They take register
// numbers, in Go's order.
#define ABS_H8(n, d)      WORD $(0x4E60B800 | (n)<<5 | (d))
#define CMLT0_H8(n, d)    WORD $(0x4E60A800 | (n)<<5 | (d))
#define UABD_H8(m, n, d)  WORD $(0x6E607400 | (m)<<16 | (n)<<5 | (d))
#define UQSUB_H8(m, n, d) WORD $(0x6E602C00 | (m)<<16 | (n)<<5 | (d))

// QUARTER_TO_BYTES is UQSHRN and UQSHRN2 by 2: register low gets the sixteen
// halfwords of low and high, divided by 4 and capped at 255.
#define QUARTER_TO_BYTES(low, high) \
	WORD $(0x2F0E9400 | (low)<<5 | (low)) \
	WORD $(0x6F0E9400 | (high)<<5 | (low))

#define DEGREES  R0
#define GROUPS   R1
#define EDGES    R2
#define BELIEFS  R3
#define SHUFFLES R4
#define LEFT     R5 // edges of this group
#define BELIEF   R6
#define SHUFFLE  R7

// NEXT_EDGE points BELIEF and SHUFFLE at those of the next edge.
#define NEXT_EDGE(edges, shuffles) \
	MOVHU   edge_rotation(edges), SHUFFLE \
	MOVHU.P edge__size(edges), BELIEF     \
	SUB     $1, LEFT                      \
	ADD     SHUFFLE<<6, shuffles, SHUFFLE \
	ADD     BELIEF<<5, BELIEFS, BELIEF

// ROTATE puts V2 and V3, shuffled, in V0 and V1.
#define ROTATE \
	VLD1 (SHUFFLE), [V0.B16, V1.B16]      \
	VTBL V0.B16, [V2.B16, V3.B16], V0.B16 \
	VTBL V1.B16, [V2.B16, V3.B16], V1.B16

// COMBINE is combine of V20 and V21 with V2 and V3, into the registers numbered low and high.
// An index beyond the table in V31 gives 0, as its last entries do.
#define COMBINE(low, high) \
	UABD_H8(2, 20, 4)              \
	UABD_H8(3, 21, 5)              \
	VADD  V2.H8, V20.H8, V6.H8     \
	VADD  V3.H8, V21.H8, V7.H8     \
	VUMIN V2.H8, V20.H8, V2.H8     \
	VUMIN V3.H8, V21.H8, V3.H8     \
	QUARTER_TO_BYTES(4, 5)             \
	QUARTER_TO_BYTES(6, 7)             \
	VTBL  V4.B16, [V31.B16], V4.B16 \
	VTBL  V6.B16, [V31.B16], V6.B16 \
	VSUB  V6.B16, V4.B16, V4.B16   \
	VUXTL2 V4.B16, V5.H8           \
	VUXTL V4.B8, V4.H8             \
	UQSUB_H8(4, 2, low)            \
	UQSUB_H8(5, 3, high)

#define MESSAGES R8
#define INPUTS   R9
#define BACKWARD R10

// func sweepNEON(degrees []uint8, edges *edge, beliefs, messages, inputs *vector)
//
// The pairs of registers from V16 on hold signs, least, others and all.
TEXT ·sweepNEON(SB), NOSPLIT, $0-56
	MOVD degrees_base+0(FP), DEGREES
	MOVD degrees_len+8(FP), GROUPS
	MOVD edges+24(FP), EDGES
	MOVD beliefs+32(FP), BELIEFS
	MOVD messages+40(FP), MESSAGES
	MOVD inputs+48(FP), INPUTS
	MOVD $·shuffles(SB), SHUFFLES
	ADD  $32, SHUFFLES, BACKWARD
	MOVD $·softening(SB), R11
	VLD1 (R11), [V31.B16]
	MOVD $const_mostMessage, R14

group:
	MOVBU (DEGREES), LEFT
	VMOVI $0, V16.B16
	VMOVI $0, V17.B16
	VDUP  R14, V18.H8
	VDUP  R14, V19.H8
	VDUP  R14, V20.H8
	VDUP  R14, V21.H8
	MOVD  EDGES, R11
	MOVD  MESSAGES, R12
	MOVD  INPUTS, R13

listen:
	NEXT_EDGE(R11, SHUFFLES)
	VLD1   (BELIEF), [V2.H8, V3.H8]
	VLD1.P 32(R12), [V4.H8, V5.H8]
	ROTATE
	VSUB   V4.H8, V0.H8, V0.H8
	VSUB   V5.H8, V1.H8, V1.H8
	VST1.P [V0.H8, V1.H8], 32(R13)
	VEOR   V0.B16, V16.B16, V16.B16
	VEOR   V1.B16, V17.B16, V17.B16
	ABS_H8(0, 0)
	ABS_H8(1, 1)
	VUMAX  V0.H8, V18.H8, V2.H8
	VUMAX  V1.H8, V19.H8, V3.H8
	VUMIN  V0.H8, V18.H8, V18.H8
	VUMIN  V1.H8, V19.H8, V19.H8
	COMBINE(20, 21)
	CBNZ   LEFT, listen

	VMOV    V18.B16, V2.B16
	VMOV    V19.B16, V3.B16
	COMBINE(22, 23)
	MOVBU.P 1(DEGREES), LEFT
	MOVD    INPUTS, R13

tell:
	NEXT_EDGE(EDGES, BACKWARD)
	VLD1.P 32(R13), [V0.H8, V1.H8]
	VLD1   (MESSAGES), [V2.H8, V3.H8]
	ABS_H8(0, 4)
	ABS_H8(1, 5)
	VEOR   V16.B16, V0.B16, V0.B16
	VEOR   V17.B16, V1.B16, V1.B16
	VCMEQ  V18.H8, V4.H8, V4.H8
	VCMEQ  V19.H8, V5.H8, V5.H8
	CMLT0_H8(0, 0)
	CMLT0_H8(1, 1)
	VBSL   V22.B16, V20.B16, V4.B16   // others for the least certain bit, and all for the rest
	VBSL   V23.B16, V21.B16, V5.B16
	VEOR   V0.B16, V4.B16, V4.B16
	VEOR   V1.B16, V5.B16, V5.B16
	VSUB   V0.H8, V4.H8, V4.H8
	VSUB   V1.H8, V5.H8, V5.H8
	VLD1   (BELIEF), [V6.H8, V7.H8]
	VSUB   V2.H8, V4.H8, V2.H8
	VSUB   V3.H8, V5.H8, V3.H8
	VST1.P [V4.H8, V5.H8], 32(MESSAGES)
	ROTATE
	VADD   V0.H8, V6.H8, V6.H8
	VADD   V1.H8, V7.H8, V7.H8
	VST1   [V6.H8, V7.H8], (BELIEF)
	CBNZ   LEFT, tell

	SUB  $1, GROUPS
	CBNZ GROUPS, group
	RET

// func satisfiedNEON(degrees []uint8, edges *edge, beliefs *vector) bool
TEXT ·satisfiedNEON(SB), NOSPLIT, $0-41
	MOVD  degrees_base+0(FP), DEGREES
	MOVD  degrees_len+8(FP), GROUPS
	MOVD  edges+24(FP), EDGES
	MOVD  beliefs+32(FP), BELIEFS
	MOVD  $·shuffles(SB), SHUFFLES
	VMOVI $0, V31.B16

group:
	MOVBU.P 1(DEGREES), LEFT
	VMOVI   $0, V16.B16       // the signs
	VMOVI   $0, V17.B16
	VMOVI   $0xFF, V18.B16    // the least belief, taken as unsigned

multiply:
	NEXT_EDGE(EDGES, SHUFFLES)
	VLD1  (BELIEF), [V2.H8, V3.H8]
	ROTATE
	VUMIN V2.H8, V18.H8, V18.H8
	VEOR  V0.B16, V16.B16, V16.B16
	VEOR  V1.B16, V17.B16, V17.B16
	VUMIN V3.H8, V18.H8, V18.H8
	CBNZ  LEFT, multiply

	VCMEQ V31.H8, V18.H8, V18.H8
	VORR  V17.B16, V16.B16, V16.B16
	VORR  V18.B16, V16.B16, V16.B16
	VMOV  V16.D[0], R8
	VMOV  V16.D[1], R9
	ORR   R9, R8
	TST   $0x8000800080008000, R8
	BNE   done
	SUB   $1, GROUPS
	CBNZ  GROUPS, group

done:
	CMP  $0, GROUPS
	CSET EQ, R8
	MOVB R8, ret+40(FP)
	RET
