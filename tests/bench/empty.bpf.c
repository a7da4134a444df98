/* What attaching any program at all costs. */
#include "bpf/hooks/hook.h"

SEC(PM_SECTION)
int on_ethernet(pm_frame* frame)
{
    (void)frame;
    return PM_PASS;
}

SEC("xdp.frags")
int at_xdp(struct xdp_md* frame)
{
    (void)frame;
    return XDP_PASS;
}

SEC("tp_btf/net_dev_start_xmit")
int on_transmit(const void* arguments)
{
    (void)arguments;
    return 0;
}
