//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// These kernels follow those of amd64, which ../asmgen/crc explains.

#define NEXT     R0
#define LEFT     R1
#define FACTORS  R2
#define REVERSAL V31.B16

#define REVERSE(chunk) VTBL REVERSAL, [chunk.B16], chunk.B16

// MULTIPLY_ADD sets sum to sum*factors + addend. It overwrites spare.
#define MULTIPLY_ADD(sum, factors, addend, spare) \
	VPMULL2 factors.D2, sum.D2, spare.Q1     \
	VPMULL  factors.D1, sum.D1, sum.Q1       \
	VEOR    addend.B16, spare.B16, spare.B16 \
	VEOR    spare.B16, sum.B16, sum.B16

// REDUCE leaves the checksum of the chunk V0 in R0.
#define REDUCE \
	ADD     $factors_remainder, FACTORS         \
	VLD3R   (FACTORS), [V16.D2, V17.D2, V18.D2] \
	VMOVI   $0, V1.B16                          \
	VPMULL2 V16.D2, V0.D2, V2.Q1                \
	VEXT    $8, V0.B16, V1.B16, V0.B16          \
	VEOR    V2.B16, V0.B16, V0.B16              \
	VPMULL2 V18.D2, V0.D2, V1.Q1                \
	VEOR    V0.B16, V1.B16, V1.B16              \
	VPMULL2 V17.D2, V1.D2, V1.Q1                \
	VEOR    V1.B16, V0.B16, V0.B16              \
	VMOV    V0.S[1], R0

// func foldNEON(register uint32, data []byte, f *factors) uint32
TEXT ·foldNEON(SB), NOSPLIT, $0-44
	MOVWU register+0(FP), R3
	MOVD  data_base+8(FP), NEXT
	MOVD  data_len+16(FP), LEFT
	MOVD  f+32(FP), FACTORS
	VMOVQ $0x08090A0B0C0D0E0F, $0x0001020304050607, V31
	VLD1  (FACTORS), [V24.D2, V25.D2, V26.D2, V27.D2]    // over 1 to 4 chunks

	// The register and the bytes that do not fill a chunk are folded into V4.
	VLD1  (NEXT), [V4.B16]
	VMOVI $0, V5.B16
	VMOV  R3, V5.S[3]
	AND   $15, LEFT, R4
	ADD   R4, NEXT
	MOVD  $·shifts+16(SB), R5
	SUB   R4, R5
	VLD1  (R5), [V6.B16, V7.B16]
	REVERSE(V4)
	VEOR  V5.B16, V4.B16, V4.B16
	VTBL  V6.B16, [V5.B16], V5.B16
	VTBL  V7.B16, [V4.B16], V4.B16
	MULTIPLY_ADD(V4, V24, V5, V16)

	VLD1.P 64(NEXT), [V0.B16, V1.B16, V2.B16, V3.B16]
	REVERSE(V0)
	REVERSE(V1)
	REVERSE(V2)
	REVERSE(V3)
	VEOR   V4.B16, V0.B16, V0.B16
	LSR    $6, LEFT, R4
	SUB    $1, R4
	CBZ    R4, join

ways:
	VLD1.P 64(NEXT), [V4.B16, V5.B16, V6.B16, V7.B16]
	SUB    $1, R4
	REVERSE(V4)
	REVERSE(V5)
	REVERSE(V6)
	REVERSE(V7)
	MULTIPLY_ADD(V0, V27, V4, V16)
	MULTIPLY_ADD(V1, V27, V5, V17)
	MULTIPLY_ADD(V2, V27, V6, V18)
	MULTIPLY_ADD(V3, V27, V7, V19)
	CBNZ   R4, ways

join:
	MULTIPLY_ADD(V0, V25, V2, V16)
	MULTIPLY_ADD(V1, V25, V3, V17)
	MULTIPLY_ADD(V0, V24, V1, V16)
	UBFX $4, LEFT, $2, R4
	CBZ  R4, done

chunks:
	VLD1.P 16(NEXT), [V4.B16]
	SUB    $1, R4
	REVERSE(V4)
	MULTIPLY_ADD(V0, V24, V4, V16)
	CBNZ   R4, chunks

done:
	REDUCE
	MOVW R0, ret+40(FP)
	RET

// func reduce(high, low uint64, f *factors) uint32
TEXT ·reduce(SB), NOSPLIT, $0-28
	MOVD  high+0(FP), R0
	FMOVD low+8(FP), F0
	MOVD  f+16(FP), FACTORS
	VMOV  R0, V0.D[1]
	REDUCE
	MOVW  R0, ret+24(FP)
	RET

// func updateCRC32(register uint32, data []byte) uint32
//
// The instruction takes each byte's lowest bit first, so data and register are mirrored.
TEXT ·updateCRC32(SB), NOSPLIT, $0-36
	MOVWU register+0(FP), R3
	MOVD  data_base+8(FP), NEXT
	MOVD  data_len+16(FP), LEFT
	RBITW R3, R3
	LSR   $4, LEFT
	CBZ   LEFT, done

chunks:
	LDP.P  16(NEXT), (R4, R5)
	SUB    $1, LEFT
	REV    R4, R4
	REV    R5, R5
	RBIT   R4, R4
	RBIT   R5, R5
	CRC32X R4, R3
	CRC32X R5, R3
	CBNZ   LEFT, chunks

done:
	RBITW R3, R3
	MOVW  R3, ret+32(FP)
	RET
