/* How vary.h is to change a frame at each repeat. The frame carries this in its payload. */
#pragma once

#include <linux/types.h>

#define ORDERS_AT 120

struct orders {
    __u32 count;
    __u32 sources;
    __u16 destinations; /* in the frame's own /16 or /112 */
    __u16 ports;        /* values for the high byte of the source port */
    __u8 second_byte;   /* of the IP header, with no mark */
    __u8 mark;          /* the bits to flip there for a marked packet; or 0 */
    __u8 has_signals;
};
