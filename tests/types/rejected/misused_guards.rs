// Each of these asks a guard for more than its hold allows.

use waitline::guard::{ExclusiveGuard, SharedGuard};
use waitline::*;

fn writing_through_shared_guards(
    mut read: RwLockReadGuard<'_, u8>,
    mut upgradable: RwLockUpgradableReadGuard<'_, u8>,
    mut reentrant: ReentrantLockGuard<'_, u8>,
    mut reentrant_write: ReentrantRwLockWriteGuard<'_, u8>,
) {
    *read = 1; //~ E0594 | `DerefMut`
    *upgradable = 1; //~ E0594 | `DerefMut`
    *reentrant = 1; //~ E0594 | `DerefMut`
    *reentrant_write = 1; //~ E0594 | `DerefMut`
}

// The part may have come out of a `Cell`, which other readers could then change.
fn downgrading_a_part(part: MappedRwLockWriteGuard<'_, u8>, owned: OwnedMappedRwLockWriteGuard<u8>) {
    ExclusiveGuard::downgrade(part); //~ E0271 | Target == RwLock<u8>
    ExclusiveGuard::downgrade_to_upgradable(part); //~ E0271 | Target == RwLock<u8>
    ExclusiveGuard::downgrade(owned); //~ E0308 | Mapped<
}

fn downgrading_a_mutex(guard: MutexGuard<'_, u8>) {
    ExclusiveGuard::downgrade(guard); //~ E0308 | Exclusion
}

// Two readers that upgraded would both write.
fn upgrading_a_plain_read(read: RwLockReadGuard<'_, u8>, owned: OwnedRwLockReadGuard<u8>) {
    SharedGuard::upgrade(read); //~ E0271 | Target == RwLock<u8>
    SharedGuard::try_upgrade(owned); //~ E0308 | Mapped<
}

// Others would have the lock meanwhile, and could free the part or be reading beside it.
fn waiting_without_the_whole_lock(
    condition: &Condition,
    owned_part: OwnedMappedMutexGuard<Vec<u8>, u8>,
    written_part: MappedRwLockWriteGuard<'_, u8>,
    reentrant_part: MappedReentrantGuard<'_, u8>,
    read: RwLockReadGuard<'_, u8>,
    upgradable: RwLockUpgradableReadGuard<'_, u8>,
) {
    condition.wait(owned_part); //~ E0277 | `Condition` cannot wait with
    condition.wait(written_part); //~ E0277 | `Condition` cannot wait with
    condition.wait(reentrant_part); //~ E0277 | `Condition` cannot wait with
    condition.wait(read); //~ E0277 | `Condition` cannot wait with
    condition.wait(upgradable); //~ E0277 | `Condition` cannot wait with
}

fn unlocking_a_part(
    mut part: MappedMutexGuard<'_, u8>,
    mut owned_part: OwnedMappedMutexGuard<u8>,
    mut written_part: MappedRwLockWriteGuard<'_, u8>,
    mut read: RwLockReadGuard<'_, u8>,
    mut owned_read: OwnedRwLockReadGuard<u8>,
    mut reentrant: ReentrantLockGuard<'_, u8>,
) {
    MappedMutexGuard::<u8>::unlocked(&mut part, || ()); //~ E0599 | unlocked
    OwnedMappedMutexGuard::<u8>::unlocked(&mut owned_part, || ()); //~ E0599 | unlocked
    MappedRwLockWriteGuard::<u8>::unlocked(&mut written_part, || ()); //~ E0599 | unlocked
    RwLockReadGuard::<u8>::unlocked(&mut read, || ()); //~ E0599 | unlocked
    OwnedRwLockReadGuard::<u8>::unlocked(&mut owned_read, || ()); //~ E0599 | unlocked
    ReentrantLockGuard::<u8>::unlocked(&mut reentrant, || ()); //~ E0599 | unlocked
}

// `Cell::get_mut` would give a plain reference to what other readers can set.
fn downgrading_to_a_part_of_a_cell(guard: RwLockWriteGuard<'_, std::cell::Cell<u8>>) {
    RwLockWriteGuard::downgrade_map(guard, std::cell::Cell::get_mut); //~ E0631 | type mismatch
}

fn downgrading_a_part_to_a_part(part: MappedRwLockWriteGuard<'_, u8>) {
    ExclusiveGuard::downgrade_map(part, |byte| byte); //~ E0271 | Target == RwLock<u8>
}

// Each copy would release.
fn copying(guard: RwLockReadGuard<'_, u8>, permit: SemaphorePermit<'_>) {
    Clone::clone(&guard); //~ E0277 | Clone
    Clone::clone(&permit); //~ E0277 | Clone
}
