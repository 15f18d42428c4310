// Package hrdl is the High Rate Data Link of the International Space Station (SSP 50184):
// its 4B/5B line, its packets, and its rules on how data is parsed with SYNC symbols.
//
// The line runs at 125 Mbaud in byte times of ten bits. Each holds a data byte, a SYNC,
// or a START or END delimiter. A sender keeps to its allocated rate by sending SYNCs.
package hrdl

// The line's fixed figures.
const (
	LineBps      = 125_000_000
	FullDataBps  = 100_000_000 // with a data byte in every byte time
	ByteTimeBits = 10
)

// symbol is a code of five bits (Table 3.1-3), and pair the two of one byte time.
type (
	symbol uint8
	pair   uint16
)

var dataSymbols = [16]symbol{
	0b11110, 0b01001, 0b10100, 0b10101, 0b01010, 0b01011, 0b01110, 0b01111,
	0b10010, 0b10011, 0b10110, 0b10111, 0b11010, 0b11011, 0b11100, 0b11101,
}

const (
	symbolH = 0b00100
	symbolI = 0b11111
	symbolJ = 0b11000
	symbolK = 0b10001
	symbolQ = 0b00000
	symbolR = 0b00111
	symbolS = 0b11001
	symbolT = 0b01101
)

// Table 3.1-4.
const (
	syncPair  pair = symbolJ<<5 | symbolK
	startPair pair = symbolS<<5 | symbolR
	endPair   pair = symbolR<<5 | symbolS
)

// meaning is what a byte time holds. Those below meansSync are data bytes.
type meaning uint16

const (
	meansSync meaning = 256 + iota
	meansStart
	meansEnd
	meansUnused  // two valid symbols, which HRDL does not use together
	meansInvalid // one symbol is not in the table
	meansTwoInvalid
)

var dataPairs, meanings = buildTables()

func buildTables() (pairs [256]pair, meanings [1 << ByteTimeBits]meaning) {
	valid := [32]meaning{symbolH: 1, symbolI: 1, symbolJ: 1, symbolK: 1, symbolQ: 1, symbolR: 1, symbolS: 1, symbolT: 1}
	for _, s := range dataSymbols {
		valid[s] = 1
	}
	for p := range meanings {
		meanings[p] = meansTwoInvalid - valid[p>>5] - valid[p&31]
	}
	for b := range pairs {
		pairs[b] = pair(dataSymbols[b>>4])<<5 | pair(dataSymbols[b&15])
		meanings[pairs[b]] = meaning(b)
	}
	meanings[syncPair], meanings[startPair], meanings[endPair] = meansSync, meansStart, meansEnd
	return pairs, meanings
}
