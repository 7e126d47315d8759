// SPDX-License-Identifier: GPL-2.0

//! Binary configfs attributes, whose values may be longer than a page.

use super::{
    get_group_data,
    ItemType,
    Snapshot, //
};
use crate::{
    container_of,
    error::from_result,
    prelude::*,
    types::Opaque, //
};
use core::{
    marker::PhantomData,
    ptr,
    slice, //
};

/// Operations supported by a binary attribute.
///
/// This is the counterpart of [`AttributeOperations`](super::AttributeOperations) for the
/// `binary_attributes` of [`configfs_attrs`](crate::configfs_attrs). Only the file's owner, who is
/// root at first, has access.
#[vtable]
pub trait BinaryAttributeOperations<const ID: u64 = 0>: Sync {
    /// The longest value that can be read or written, in bytes. It must fit a C `int`.
    const MAX_SIZE: usize;

    /// Returns the length of the value. Called at the first read of an open file.
    fn size(&self) -> Result<usize>;

    /// Fills `snapshot`, from which every read of that open file is then served.
    ///
    /// It is zeroed and has the length that [`Self::size`] returned. No lock is held between
    /// the two calls, so the value may have changed.
    fn read(&self, snapshot: Snapshot<'_>) -> Result;

    /// Takes all that was written to an open file.
    ///
    /// This is called when the file is closed, which cannot fail.
    fn write(&self, _value: &[u8]) {
        build_error!(crate::error::VTABLE_DEFAULT_ERROR)
    }
}

/// A binary attribute of the groups that hold a `Data`.
///
/// # Invariants
///
/// The callbacks in `attribute` expect an item that belongs to a group holding a `Data`.
#[repr(transparent)]
pub struct BinaryAttribute<Data> {
    attribute: Opaque<bindings::configfs_bin_attribute>,
    _p: PhantomData<Data>,
}

// SAFETY: There are no operations on a `BinaryAttribute`, and configfs only reads it.
unsafe impl<Data> Sync for BinaryAttribute<Data> {}

impl<Data> BinaryAttribute<Data> {
    /// Creates an attribute that appears as a file called `name`.
    pub const fn new<const ID: u64>(name: &'static CStr) -> Self
    where
        Data: BinaryAttributeOperations<ID>,
    {
        // configfs keeps lengths in an `int`, and takes zero to mean no limit.
        const { assert!(Data::MAX_SIZE > 0 && Data::MAX_SIZE <= c_int::MAX as usize) };

        // INVARIANT: These are the callbacks for `Data`.
        Self {
            attribute: Opaque::new(bindings::configfs_bin_attribute {
                cb_attr: bindings::configfs_attribute {
                    ca_name: crate::str::as_char_ptr_in_const_context(name),
                    ca_owner: ptr::null_mut(),
                    ca_mode: if Data::HAS_WRITE { 0o600 } else { 0o400 },
                    show: None,
                    store: None,
                },
                cb_private: ptr::null_mut(),
                cb_max_size: Data::MAX_SIZE,
                read: Some(Self::read::<ID>),
                write: if Data::HAS_WRITE {
                    Some(Self::write::<ID>)
                } else {
                    None
                },
            }),
            _p: PhantomData,
        }
    }

    /// # Safety
    ///
    /// `item` must belong to a `Group<Data>` or a `Subsystem<Data>` that is valid for `'a`.
    unsafe fn data<'a>(item: *mut bindings::config_item) -> &'a Data {
        // SAFETY: The item of a group or a subsystem is embedded in its `config_group`.
        let group = unsafe { container_of!(item, bindings::config_group, cg_item) };
        // SAFETY: That is part of one of the two containers that the function accepts.
        unsafe { get_group_data(group) }
    }

    /// # Safety
    ///
    /// `item` must belong to a `Group<Data>` or a `Subsystem<Data>`. `buffer` must be null, or
    /// the `size` bytes that configfs has just allocated for an open file.
    unsafe extern "C" fn read<const ID: u64>(
        item: *mut bindings::config_item,
        buffer: *mut c_void,
        size: usize,
    ) -> isize
    where
        Data: BinaryAttributeOperations<ID>,
    {
        // SAFETY: The item is that of such a group, and outlives the callback.
        let data = unsafe { Self::data(item) };
        from_result(|| {
            if buffer.is_null() {
                return Ok(data.size()?.try_into()?);
            }
            // configfs hands the whole buffer to user space, whatever this returns.
            // SAFETY: `buffer` has `size` bytes, which are ours to write.
            unsafe { buffer.cast::<u8>().write_bytes(0, size) };
            // SAFETY: Those bytes have just been initialized.
            let bytes = unsafe { slice::from_raw_parts_mut(buffer.cast(), size) };
            // SAFETY: configfs gets the buffer from `vmalloc()`, and frees it with the file.
            data.read(unsafe { Snapshot::new(bytes) })?;
            Ok(size.try_into()?)
        })
    }

    /// # Safety
    ///
    /// `item` must belong to a `Group<Data>` or a `Subsystem<Data>`. `buffer` must be null, or
    /// valid for reads of `size` bytes.
    unsafe extern "C" fn write<const ID: u64>(
        item: *mut bindings::config_item,
        buffer: *const c_void,
        size: usize,
    ) -> isize
    where
        Data: BinaryAttributeOperations<ID>,
    {
        // There is no buffer if every write to the file failed.
        if !buffer.is_null() {
            // SAFETY: The item is that of such a group, and outlives the callback.
            let data = unsafe { Self::data(item) };
            // SAFETY: A buffer that is not null has `size` readable bytes.
            data.write(unsafe { slice::from_raw_parts(buffer.cast(), size) });
        }
        0
    }
}

impl<Container, Data> ItemType<Container, Data> {
    /// Adds binary attributes. `list` must end in `None`.
    #[doc(hidden)]
    pub const fn with_binary_attributes(
        self,
        list: &'static [Option<&'static BinaryAttribute<Data>>],
    ) -> Self {
        assert!(matches!(list.last(), Some(None)));
        // SAFETY: `item_type` was initialised by the constructor, and `self` is owned here.
        // `Option<&BinaryAttribute<_>>` has the layout of a pointer to the C structure, so `list`
        // is the null-terminated array that configfs expects. It is never written through.
        unsafe { (*self.item_type.get()).ct_bin_attrs = list.as_ptr().cast_mut().cast() };
        self
    }
}
