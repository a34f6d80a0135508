/* Packet capture to a pcapng file. */
#include <atomic>
#include <functional>
#include <future>
#include <thread>

#include <sys/resource.h>

#include "../support/log.h"
#include "capture_file.h"

extern "C" {
#include "dpdk/pcapng.h"
}

namespace
{

namespace fs = std::filesystem;

struct Capture : Wire {
	arc_status start(const std::string &path, arc_capture_args args = {})
	{
		return arc_port_capture_start(port, path.c_str(), &args, &error);
	}

	void open_logged(const Settings &settings = {})
	{
		log.listen(config.config);
		open_port(settings);
		open_links(port->channel_count);
	}

	/* Frames that get no answer. */
	void receive(unsigned int queue, unsigned int count)
	{
		for (unsigned int i = 0; i < count; i++) {
			arrive(queue, Bytes(201, static_cast<uint8_t>(i)));
			poll(queue);
		}
	}

	Log log;
	CaptureFile file;
};

TEST_F(Capture, HoldsEveryQueuesFramesOnceAndInOrder)
{
	open_logged({{"workers", "2"}});
	ASSERT_EQ(start(file.path), ARC_OK);
	connect(1);
	queues[1].tx_room = 0;
	poll_all();
	queues[1].tx_room = SIZE_MAX;
	resolve_peer(0);
	Bytes answer = syn_ack(sent_with(1, RTE_TCP_SYN_FLAG).at(0));

	arrive(0, answer);
	poll_all();
	ASSERT_EQ(arc_port_capture_stop(port, &error), ARC_OK);
	receive(0, 1);

	std::vector<Captured> frames = file.frames();
	const std::vector<Bytes> &sent = queues[1].sent;
	const Bytes wanted[] = {sent.end()[-3], arp(RTE_ARP_OP_REPLY), sent.end()[-2], answer,
	                        sent.back()};

	ASSERT_EQ(frames.size(), ARC_DIM(wanted));
	for (size_t i = 0; i < frames.size(); i++) {
		EXPECT_EQ(frames[i].bytes, wanted[i]);
		EXPECT_EQ(frames[i].is_outbound, i % 2 == 0);
		EXPECT_EQ(frames[i].queue, 1 - i % 2);
		EXPECT_NEAR(double(frames[i].time) / 1e9, double(time(nullptr)), 600);
	}
	EXPECT_EQ(file.dropped, 0);
	EXPECT_EQ(counter(1, ARC_COUNTER_port_capture_written), 3U);
	EXPECT_EQ(fs::status(file.path).permissions(), fs::perms(0600));
}

TEST_F(Capture, CutsAChainedFrameAtTheSnapLength)
{
	open_logged({{"capture", file.path}, {"capture-snap", "70"}});
	queues[0].arriving.push_back(mbuf_of(Bytes(65, 1)));
	rte_pktmbuf_chain(queues[0].arriving[0], mbuf_of(Bytes(100, 2)));
	poll(0);
	close_port();

	Captured last = file.frames().back();
	Bytes wanted(65, 1);

	wanted.resize(70, 2);
	EXPECT_EQ(last.bytes, wanted);
	EXPECT_EQ(last.full_len, 165U);
}

TEST_F(Capture, EndsAtItsLimitAndCanStartAgain)
{
	open_logged();
	ASSERT_EQ(start(file.path, {4096, 0, {}}), ARC_OK);
	receive(0, 100);
	EXPECT_EQ(log.until("capture").back(),
	          "warning capture: '" + file.path +
	                  "' has reached its size limit: 15 frames, and 0 dropped");
	EXPECT_EQ(file.frames().size(), 15U);
	EXPECT_LE(fs::file_size(file.path), 4096U);
	fs::permissions(file.path, fs::perms(0644));
	ASSERT_EQ(start(file.path), ARC_OK);
	receive(0, 2);
	ASSERT_EQ(arc_port_capture_stop(port, &error), ARC_OK);
	EXPECT_EQ(file.frames().size(), 2U);
	EXPECT_EQ(fs::status(file.path).permissions(), fs::perms(0600));
}

TEST_F(Capture, CountsWhatItsBufferCannotHold)
{
	open_logged({{"capture-buffer", "4096"}});
	ASSERT_EQ(start(file.path), ARC_OK);
	for (unsigned int i = 0; i < 1000; i++)
		arrive(0, Bytes(380, 0));
	while (!queues[0].arriving.empty())
		poll(0);
	ASSERT_EQ(arc_port_capture_stop(port, &error), ARC_OK);
	EXPECT_EQ(file.frames().size() + counter(0, ARC_COUNTER_port_capture_dropped), 1000U);
	EXPECT_GT(file.dropped, 0);
	EXPECT_EQ(file.dropped, counter(0, ARC_COUNTER_port_capture_dropped));
	EXPECT_PRED_FORMAT2(testing::IsSubstring, "raise capture-buffer",
	                    log.until("capture").back());
}

TEST_F(Capture, AFailedWriteIsReportedAndLeavesWholeFrames)
{
	rlimit before{};

	open_logged();
	ASSERT_EQ(start(file.path), ARC_OK);
	getrlimit(RLIMIT_FSIZE, &before);
	const rlimit small = {1001, before.rlim_max};

	setrlimit(RLIMIT_FSIZE, &small);
	receive(0, 10);
	arc_status status = arc_port_capture_stop(port, &error);

	setrlimit(RLIMIT_FSIZE, &before);
	EXPECT_EQ(status, ARC_DRIVER_FAILED);
	EXPECT_SAYS(error, "capture': File too large");
	EXPECT_EQ(log.until("capture").back(), std::string("error capture: ") + error.message);
	EXPECT_EQ(file.frames().size(), 3U);
}

TEST_F(Capture, LeavesAloneWhatIsNotAnOldCapture)
{
	const std::string notes = file.directory + "/notes";
	const std::string foreign = file.directory + "/wireshark.pcapng";
	const std::map<std::string, std::string> refusals = {
		{notes, "it exists and is not a capture"},
		{foreign, "it exists and is not a capture of Arcline's"},
		{file.directory + "/link", "not a plain file"},
		{file.directory, "not a plain file"},
		{file.directory + "/missing/file", "No such file or directory"},
		{file.path, "another capture is writing it"},
		{"", "the name of a file"},
	};
	arc_pcapng *other = nullptr;

	std::ofstream(notes) << "precious";
	std::ofstream(foreign) << "\n\r\r\n" << std::string(24, '\0') << "Dumpcap (Wireshark)";
	fs::create_symlink(notes, file.directory + "/link");
	ASSERT_EQ(arc_pcapng_create(file.path.c_str(), "other", 64, 4096, &other, &error), ARC_OK);
	open_logged();
	for (const auto &[path, cause] : refusals) {
		EXPECT_EQ(start(path), ARC_INVALID_ARGUMENT);
		EXPECT_SAYS(error, cause);
	}
	EXPECT_EQ(fs::file_size(notes), strlen("precious"));
	arc_pcapng_close(other, 0, 0, nullptr);
	EXPECT_EQ(start(file.path, {0, 63, {}}), ARC_INVALID_ARGUMENT);
	EXPECT_EQ(start(file.path, {0, 0, {1}}), ARC_INVALID_ARGUMENT);
	EXPECT_EQ(start(file.path), ARC_OK);
	EXPECT_EQ(start(file.path + "2"), ARC_WRONG_CONTEXT);
}

/* The line comes from the thread that both calls would wait for. */
TEST_F(Capture, CannotBeRestartedFromTheLog)
{
	std::promise<std::vector<arc_status>> statuses;
	std::future<std::vector<arc_status>> outcome = statuses.get_future();
	std::function<void()> rotate = [&] {
		statuses.set_value({start(file.path + "2"), arc_port_capture_stop(port, nullptr)});
	};

	arc_config_set_log(
		config.config,
		[](void *context, arc_log_level, const char *, const char *message) {
			if (strstr(message, "size limit") != nullptr)
				(*static_cast<std::function<void()> *>(context))();
		},
		&rotate);
	open_port({{"capture", file.path}, {"capture-limit", "4096"}});
	open_links(1);
	receive(0, 100);
	EXPECT_EQ(outcome.get(), std::vector<arc_status>(2, ARC_WRONG_CONTEXT));
	close_port();
}

TEST_F(Capture, StartsAndStopsWhileAChannelPolls)
{
	std::atomic<bool> is_done = false;

	open_logged({{"capture-buffer", "64KiB"}});
	std::thread operator_thread([&] {
		for (uint32_t snap_len = 64; snap_len < 84; snap_len++) {
			uint64_t written = counter(0, ARC_COUNTER_port_capture_written);

			EXPECT_EQ(start(file.path, {0, snap_len, {}}), ARC_OK);
			while (counter(0, ARC_COUNTER_port_capture_written) == written &&
			       !HasFailure())
				std::this_thread::yield();
			EXPECT_EQ(arc_port_capture_stop(port, nullptr), ARC_OK);
			for (const Captured &frame : file.frames())
				EXPECT_EQ(frame.bytes,
				          Bytes(frame.bytes.size(), frame.bytes.at(0)));
		}
		is_done = true;
	});
	while (!is_done) {
		receive(0, 10);
		std::this_thread::yield();
	}
	operator_thread.join();
}

} // namespace
