//! One component's blocks in a scan, among those of the others (ITU-T T.81, annexes A and F).

use super::bits::Bits;
use super::huffman::Table;
use super::markers::{Definitions, Outline};
use crate::Error;
use crate::tiny::{AREA, Coefficients, Layer, SIDE, Sampling, StepTable};

/// A unit of three components that are each 4 x 4. The standard allows only 10.
const MOST_BLOCKS_A_UNIT: usize = 48;
/// Eight-bit samples give about half of this, so only a damaged file reaches it.
const MOST_MAGNITUDE: u32 = (1 << Layer::Block.planes()) - 1;
const END_OF_BLOCK: u8 = 0x00;
const SIXTEEN_ZEROS: u8 = 0xf0;

/// A place between two blocks of a scan.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    bits: Bits<'a>,
    /// The next block's place in its unit.
    slot: u8,
    /// How many restart markers it has passed, modulo 256.
    restarts: u8,
    units_since_restart: u16,
    /// The last DC of the wanted component, from which the next is predicted.
    dc: i16,
}

impl<'a> Cursor<'a> {
    pub const fn new(scan: &'a [u8]) -> Self {
        Self { bits: Bits::new(scan), slot: 0, restarts: 0, units_since_restart: 0, dc: 0 }
    }
}

/// What one block of a unit is.
#[derive(Clone, Copy)]
struct Slot {
    component: u8,
    /// Its row among the unit's blocks of that component.
    row: u8,
}

/// How to read the scan that has the wanted component.
pub struct Scan<'a> {
    wanted: u8,
    /// Each component's DC table and AC table.
    tables: [[Table<'a>; 2]; 3],
    slots: [Slot; MOST_BLOCKS_A_UNIT],
    slot_count: usize,
    restart_interval: u16,
    steps: [u16; AREA],
    /// The rows of the wanted component's blocks in a unit.
    pub rows_a_unit: usize,
    /// All components' blocks in a row of units.
    pub blocks_a_row: usize,
}

impl<'a> Scan<'a> {
    pub const NONE: Self = Self {
        wanted: 0,
        tables: [[Table::EMPTY; 2]; 3],
        slots: [Slot { component: 0, row: 0 }; MOST_BLOCKS_A_UNIT],
        slot_count: 0,
        restart_interval: 0,
        steps: [1; AREA],
        rows_a_unit: 1,
        blocks_a_row: 0,
    };

    /// Takes on a scan's header, and says whether the scan has the `wanted` component.
    pub fn open(
        &mut self,
        body: &[u8],
        wanted: usize,
        outline: &Outline,
        definitions: &Definitions<'a>,
    ) -> Option<bool> {
        let (header, ids) = (&outline.header, &outline.ids[..outline.header.components()]);
        let (&count, members) = body.split_first()?;
        let members = members.as_chunks().0.get(..count.into())?;
        let (mut has_wanted, mut next_component) = (false, 0);
        self.slot_count = 0;
        for &[id, slots] in members {
            // They are in the frame's order, which also tells apart any that have the same id.
            let component = (next_component..ids.len()).find(|&at| ids[at] == id)?;
            next_component = component + 1;
            let [dc, ac] = &mut self.tables[component];
            dc.define(definitions.huffman(false, slots >> 4)?);
            ac.define(definitions.huffman(true, slots & 15)?);
            let sampling = if count == 1 { Sampling::ONE } else { header.sampling[component] };
            for block in 0..sampling.blocks() as u8 {
                let slot = Slot { component: component as u8, row: block / sampling.across };
                self.slots[self.slot_count] = slot;
                self.slot_count += 1;
            }
            if component == wanted {
                (has_wanted, self.rows_a_unit) = (true, sampling.down.into());
            }
        }
        if has_wanted {
            let unit_width = SIDE * usize::from(header.full_sampling().across);
            let units = usize::from(header.width).div_ceil(unit_width);
            self.blocks_a_row =
                if count == 1 { header.blocks(wanted).0 } else { units * self.slot_count };
            self.steps = definitions.steps(outline.step_slots[wanted])?;
            (self.wanted, self.restart_interval) = (wanted as u8, definitions.restart_interval);
        }
        Some(has_wanted)
    }

    /// The wanted component's steps. One that the stream cannot declare counts as none.
    pub fn steps(&self) -> StepTable {
        StepTable(self.steps.map(|step| u8::try_from(step).unwrap_or(1).max(1)))
    }

    /// Reads the wanted component's next block in this row of the units.
    pub fn read(
        &self,
        cursor: &mut Cursor<'a>,
        row: usize,
        block: &mut Coefficients,
    ) -> Result<(), Error> {
        loop {
            let slot = self.slots[usize::from(cursor.slot)];
            if slot.component == self.wanted && usize::from(slot.row) == row {
                break;
            }
            self.skip(cursor)?;
        }
        block.fill(0);
        self.decode(cursor, |position, level| block[position] = self.dequantise(position, level))?;
        block[0] = self.dequantise(0, cursor.dc.into());
        Ok(())
    }

    /// Moves past any one block.
    pub fn skip(&self, cursor: &mut Cursor<'a>) -> Result<(), Error> {
        self.decode(cursor, |_, _| {})
    }

    /// A value that is too large becomes the largest that is still a multiple of its step.
    #[inline(always)]
    fn dequantise(&self, position: usize, level: i32) -> i16 {
        let step = u32::from(self.steps[position]);
        let mut magnitude = level.unsigned_abs() * step;
        if magnitude > MOST_MAGNITUDE {
            magnitude = MOST_MAGNITUDE / step * step;
        }
        if level < 0 { -(magnitude as i16) } else { magnitude as i16 }
    }

    /// Decodes the next block, and gives each AC that is not zero to `found`.
    #[inline(always)]
    fn decode(
        &self,
        cursor: &mut Cursor<'a>,
        mut found: impl FnMut(usize, i32),
    ) -> Result<(), Error> {
        if self.restart_interval > 0 && cursor.units_since_restart == self.restart_interval {
            cursor.bits.restart(cursor.restarts)?;
            cursor.restarts = cursor.restarts.wrapping_add(1);
            (cursor.units_since_restart, cursor.dc) = (0, 0);
        }
        let component = self.slots[usize::from(cursor.slot)].component;
        let [dc_table, ac_table] = &self.tables[usize::from(component)];
        // A copy can live in registers.
        let mut bits = cursor.bits;
        let change = match bits.symbol(dc_table)? {
            0 => 0,
            size @ 1..=15 => bits.number(size),
            _ => return Err(bits.fault()),
        };
        if component == self.wanted {
            cursor.dc = cursor.dc.wrapping_add(change as i16);
        }
        let mut position = 1;
        while position < AREA {
            let symbol = bits.symbol(ac_table)?;
            let (zeros, size) = (symbol >> 4, symbol & 15);
            position += usize::from(zeros);
            if size > 0 && position < AREA {
                found(position, bits.number(size));
            } else if symbol == END_OF_BLOCK {
                break;
            } else if symbol != SIXTEEN_ZEROS {
                return Err(bits.fault());
            }
            position += 1;
        }
        bits.check()?;
        cursor.bits = bits;
        cursor.slot += 1;
        if usize::from(cursor.slot) == self.slot_count {
            cursor.slot = 0;
            cursor.units_since_restart = cursor.units_since_restart.wrapping_add(1);
        }
        Ok(())
    }
}
