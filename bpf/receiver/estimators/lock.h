/* A lock that is never waited for. */
#pragma once

#include "../../types.h"

/* A CPU that finds an estimator busy drops its sample. That is blind to the mark, so it adds no bias. */
PM_INLINE bool pm_try_lock(__u32 *busy)
{
	return !__sync_lock_test_and_set(busy, 1);
}

/* Only x86 keeps a plain store behind the loads and stores before it. There an exchange would cost time for nothing. */
PM_INLINE void pm_unlock(__u32 *busy)
{
#ifdef PM_FOR_X86
	PM_BARRIER();
	*busy = 0;
#else
	__sync_lock_test_and_set(busy, 0);
#endif
}
