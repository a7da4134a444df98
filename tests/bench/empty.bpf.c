/* What attaching any program at all costs. */
#include "bpf/kernel/hook.h"

SEC(PM_SECTION)
int on_ethernet(pm_frame* frame)
{
    (void)frame;
    return PM_PASS;
}
