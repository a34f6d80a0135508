#ifndef ARC_TESTS_GATEWAY_H
#define ARC_TESTS_GATEWAY_H

#include <string>

#include <gtest/gtest.h>

extern "C" {
#include "../../apps/gateway/cluster.h"
#include "../../apps/gateway/escape.h"
#include "../../apps/gateway/failure.h"
#include "../../apps/gateway/parser.h"
#include "../../apps/gateway/replies.h"
}

#endif
