//! Reads what a user's compute shader expects from its SPIR-V.

use std::collections::{BTreeMap, BTreeSet};

/// What a shader may do with a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    /// It is not `writeonly`.
    pub readable: bool,
    /// It is not `readonly`.
    pub writable: bool,
}

/// What a compute shader needs from the code that dispatches it.
#[derive(Clone, Debug)]
pub struct Interface {
    /// The storage buffers of set 0, by binding.
    pub buffers: BTreeMap<u32, Access>,
    /// The invocations in a workgroup.
    pub local_size: u32,
}

const MAGIC: u32 = 0x0723_0203;
const OP_ENTRY_POINT: u32 = 15;
const OP_EXECUTION_MODE: u32 = 16;
const OP_TYPE_POINTER: u32 = 32;
const OP_VARIABLE: u32 = 59;
const OP_DECORATE: u32 = 71;
const OP_MEMBER_DECORATE: u32 = 72;
const GL_COMPUTE: u32 = 5;
const LOCAL_SIZE: u32 = 17;
const STORAGE_BUFFER: u32 = 12;
const BUFFER_BLOCK: u32 = 3;
const NON_WRITABLE: u32 = 24;
const NON_READABLE: u32 = 25;
const BINDING: u32 = 33;
const DESCRIPTOR_SET: u32 = 34;
const MAIN: u32 = u32::from_le_bytes(*b"main");

/// The interface of a module, or what is wrong with it, worded to follow the name of its stage.
pub fn interface(words: &[u32]) -> Result<Interface, String> {
    let broken = || "has code that is not SPIR-V: pass the compiler's output as 32-bit words";
    let [MAGIC, _, _, _, _, rest @ ..] = words else { return Err(broken().into()) };
    let (mut rest, mut main, mut size) = (rest, None, None);
    let (mut flags, mut values, mut pointees) = (BTreeSet::new(), BTreeMap::new(), BTreeMap::new());
    let mut variables = Vec::new();
    while let Some(&head) = rest.first() {
        let instruction = rest.split_off(..(head >> 16) as usize).ok_or_else(broken)?;
        match (head & 0xffff, instruction.get(1..).ok_or_else(broken)?) {
            (OP_ENTRY_POINT, &[GL_COMPUTE, id, MAIN, 0, ..]) => main = Some(id),
            (OP_EXECUTION_MODE, &[id, LOCAL_SIZE, x @ (1..), 1, 1]) if main == Some(id) => {
                size = Some(x)
            }
            (OP_DECORATE, &[id, flag]) | (OP_MEMBER_DECORATE, &[id, 0, flag]) => {
                flags.insert((id, flag));
            }
            (OP_DECORATE, &[id, key, value]) => drop(values.insert((id, key), value)),
            (OP_TYPE_POINTER, &[id, _, pointee]) => drop(pointees.insert(id, pointee)),
            (OP_VARIABLE, &[pointer, id, class, ..]) => variables.push((pointer, id, class)),
            _ => {}
        }
    }
    let local_size = size.ok_or(
        "needs a compute entry point `main` with a workgroup along x alone, such as `local_size_x = 64`",
    )?;
    let mut buffers = BTreeMap::new();
    for (pointer, id, class) in variables {
        let Some(&binding) = values.get(&(id, BINDING)) else { continue };
        let block = *pointees.get(&pointer).ok_or_else(broken)?;
        let has = |flag| flags.contains(&(id, flag)) || flags.contains(&(block, flag));
        let storage = class == STORAGE_BUFFER || has(BUFFER_BLOCK);
        if !storage || values.get(&(id, DESCRIPTOR_SET)).is_some_and(|&set| set != 0) {
            return Err(format!(
                "has a binding {binding} that is not a `buffer` of set 0: make it one"
            ));
        }
        buffers
            .insert(binding, Access { readable: !has(NON_READABLE), writable: !has(NON_WRITABLE) });
    }
    Ok(Interface { buffers, local_size })
}
