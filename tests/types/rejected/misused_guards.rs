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

// Each copy would release.
fn copying(guard: RwLockReadGuard<'_, u8>, permit: SemaphorePermit<'_>) {
    Clone::clone(&guard); //~ E0277 | Clone
    Clone::clone(&permit); //~ E0277 | Clone
}
