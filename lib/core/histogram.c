/* Sums and percentiles of the log-linear histogram. */
#include "core/histogram.h"

static unsigned int
bucket_shift(unsigned int bucket)
{
	return ARC_MAX(bucket / ARC_HISTOGRAM_SUB_BUCKETS, 1) - 1;
}

static uint64_t
bucket_lowest(unsigned int bucket)
{
	unsigned int shift = bucket_shift(bucket);

	return (uint64_t)(bucket - shift * ARC_HISTOGRAM_SUB_BUCKETS) << shift;
}

static uint64_t
bucket_highest(unsigned int bucket)
{
	return bucket_lowest(bucket) + ((UINT64_C(1) << bucket_shift(bucket)) - 1);
}

static double
bucket_middle(unsigned int bucket)
{
	return ((double)bucket_lowest(bucket) + (double)bucket_highest(bucket)) / 2;
}

void
arc_histogram_merge(struct arc_histogram *into, const struct arc_histogram *from)
{
	for (unsigned int i = 0; i <= arc_histogram_bucket(from->max); i++)
		into->counts[i] += from->counts[i];
	into->max = ARC_MAX(into->max, from->max);
}

uint64_t
arc_histogram_count_up_to(const struct arc_histogram *histogram, uint64_t value)
{
	uint64_t count = 0;

	for (unsigned int i = 0; i <= arc_histogram_bucket(value); i++)
		count += histogram->counts[i];
	return count;
}

uint64_t
arc_histogram_count(const struct arc_histogram *histogram)
{
	return arc_histogram_count_up_to(histogram, histogram->max);
}

uint64_t
arc_histogram_percentile(const struct arc_histogram *histogram, double percent)
{
	/* The factor undoes rounding, by which 99.9% of 1,000 values would be more than 999. */
	double rank = percent / 100 * (double)arc_histogram_count(histogram) * (1 - 1e-15);
	uint64_t seen = 0;

	for (unsigned int i = 0; i < arc_histogram_bucket(histogram->max); i++) {
		seen += histogram->counts[i];
		if (seen > 0 && (double)seen >= rank)
			return bucket_highest(i);
	}
	return histogram->max;
}

double
arc_histogram_mean(const struct arc_histogram *histogram)
{
	uint64_t count = arc_histogram_count(histogram);
	double sum = 0;

	for (unsigned int i = 0; i <= arc_histogram_bucket(histogram->max); i++)
		sum += bucket_middle(i) * (double)histogram->counts[i];
	return count == 0 ? 0 : sum / (double)count;
}

double
arc_histogram_variance(const struct arc_histogram *histogram)
{
	uint64_t count = arc_histogram_count(histogram);
	double mean = arc_histogram_mean(histogram);
	double sum = 0;

	for (unsigned int i = 0; i <= arc_histogram_bucket(histogram->max); i++) {
		double distance = bucket_middle(i) - mean;

		sum += distance * distance * (double)histogram->counts[i];
	}
	return count == 0 ? 0 : sum / (double)count;
}
