/* The parts of the gateway that do no I/O, for their unit tests. */
#ifndef ARC_TESTS_GATEWAY_H
#define ARC_TESTS_GATEWAY_H

#include <string>

#include <gtest/gtest.h>

extern "C" {
#include "../../apps/gateway/base/failure.h"
#include "../../apps/gateway/protocol/cluster.h"
#include "../../apps/gateway/protocol/parser.h"
#include "../../apps/gateway/protocol/replies.h"
#include "../../apps/gateway/sharing/deadline.h"
#include "../../apps/gateway/stats/escape.h"
}

#endif
